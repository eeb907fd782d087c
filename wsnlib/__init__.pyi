from . import fusion as fusion
from . import model as model
from . import roc as roc
from . import rules as rules
from . import scenario as scenario
from . import simulation as simulation
from .analysis.calibration import calibrate as calibrate
from .analysis.exact import exact_roc as exact_roc
from .analysis.plotting import plot_sweep as plot_sweep
from .analysis.scores import compare as compare
from .analysis.scores import draw as draw
from .analysis.stored import load as load
from .analysis.sweeps import required_snr as required_snr
from .analysis.sweeps import sweep as sweep
from .field.detection import detect as detect
from .field.learning import learn as learn
from .field.reports import read_reports as read_reports
from .field.watching import watch as watch
from .fusion import statistics as statistics
from .scenario import Scenario as Scenario
from .simulation import simulate as simulate

__version__: str

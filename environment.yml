# conda env create -f environment.yml && conda activate wsnlib
# conda provides Python and make; the packages are the pinned ones that .venv gets too.
name: wsnlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - -r requirements.txt
      - -e .

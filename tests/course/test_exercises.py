"""Every check against its notebook's solution, other right answers, and plausible wrong ones."""

import ast
import sys
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from scipy.special import softmax

from teaching import editions, records
from teaching.problems import RECIPES
from wsnlib.base.checks import InputError
from wsnlib.commands import chapters
from wsnlib.course import answers, exercises
from wsnlib.course.answers import Answer, WrongAnswer
from wsnlib.course.exercises import check, mark
from wsnlib.course.judging import judge
from wsnlib.course.problems import chapter_functions, from_record, problems

PRELUDE = """
import math
import numpy as np
import pandas as pd
from numpy import exp as antilog
from scipy.optimize import minimize_scalar
from scipy.special import *
from scipy.stats import beta, chi2, norm
from types import SimpleNamespace
import wsnlib
from wsnlib import model, rules

def sent(rates, snr):
    return -np.diff(erfc(erfcinv(rates) / np.sqrt(1 + snr)), prepend=1, append=0)

def normalised(weights):
    return weights / weights.sum()

def misfit(error, quiet, pf):
    rho = error + (1 - 2 * error) * pf
    return -(quiet * np.log(rho) + (1 - quiet) * np.log(1 - rho)).sum()

def running(p):
    order = np.argsort(-p)
    return np.cumsum(p[order])[np.argsort(order)]

def information(r, h=1e-6):
    slopes = (sent(r, h) - sent(r, -h)) / (2 * h)
    return np.sum(slopes**2 / sent(r, 0))

def scan(x, e, bits):
    rho = e + (1 - 2 * e) * 0.05
    near = np.exp(-8 * ((x[:, None] - x) ** 2).sum(axis=2)) * (1 - 2 * e) / (rho * (1 - rho))
    return ((bits - rho) @ near.T / np.sqrt(near**2 @ (rho * (1 - rho)))).max(axis=1)

def pairs(s, bits):
    apart = np.linalg.norm(s.positions[:, None] - s.positions, axis=2)
    return (bits @ (apart < 0.3) * bits).sum(axis=1)
"""

# Answers as students might write them: each function's head, and what it returns.
RIGHT = {
    "local_detection(g, p, v, f)": [
        "chi2.sf(chi2.isf(f, 1) * v / (v + p * g), 1)",
        "[math.erfc(erfcinv(f) / math.sqrt(1 + p * x / v)) for x in g]",
        "pd.Series(2 - 2 * norm.cdf(norm.ppf(1 - f / 2) / np.sqrt(1 + p * g / v)))",
    ],
    "posterior(llr, m)": [
        "np.exp(llr + np.log(m) - logsumexp(llr, b=m))",
        "normalised(softmax(llr) * m).astype('float32')",
        "normalised(m * np.exp(np.subtract(llr, llr.max(), out=llr)))",
    ],
    "glod(nu, psi, g)": [
        "(np.einsum('sk,pk->sp', nu, g, optimize=True) / np.sqrt(g**2 @ psi)).max(axis=1)",
        "((nu[:, None] * g).sum(axis=2) / np.sqrt(np.diag(g @ np.diag(psi) @ g.T))).max(axis=1)",
        "(nu @ g.T / np.sqrt(np.dot(*[np.asarray(a) for a in (g**2, psi)]))).max(axis=1)",
        "print(nu, psi, g) or (nu @ g.T / np.sqrt(g**2 @ psi)).max(axis=1)",
    ],
    "bit_weights(d, f, e)": [
        "logit(d * (1 - e) + (1 - d) * e) - logit(f * (1 - e) + (1 - f) * e)",
        "logit(model.through_channel(d, e)) - logit(model.through_channel(f, e))",
    ],
    "bayes_by_products(b, f, i)": ["math.log(np.mean(b * math.prod(f[k] for k in i)))"],
    "detection_at(a, b, pf)": [
        "np.interp(pf, *[[np.mean(x > t) for t in np.arange(20, -1, -0.5)] for x in (a, b)])"
    ],
    "level_probabilities(r, s)": ["np.diff([0, *chi2.cdf(chi2.isf(r, 1) / (1 + s), 1), 1])"],
    "evidence(r, m)": [
        "[sum(r[start:end].prod(axis=0) for start in range(end)) @ m"
        " for end in range(1, len(r) + 1)]"
    ],
    "estimate_bit_error(q, f)": [
        "minimize_scalar(misfit, bounds=(0, 0.5), args=(q, f), method='bounded').x",
        "min(0.5, max(0, (q.mean() - f) / (1 - 2 * f)))",
    ],
    "false_alarm_rate(f, db)": ["chi2.sf(chi2.isf(f, 1) / 10 ** (db / 10), 1)"],
    "credible_region(p, level)": ["[p[p > mass].sum() < level for mass in p]"],
    "local_rate(k, n, pf, e)": [
        "np.clip((beta.ppf(pf, k, n - k + 1) - e) / (1 - 2 * e), 0, 1)",
        "np.interp(bdtri(k - 1, n, 1 - pf), [e, 1 - e], [0, 1])",
    ],
    "beliefs(llr, m, p)": [
        "[expit(-logsumexp(llr, b=m) - logit(p)),"
        " *expit(logsumexp(llr, b=m) + logit(p)) * softmax(llr + np.log(m))]"
    ],
    "information_kept(r)": ["2 * information(r)"],
    "cusum(llr)": ["[np.cumsum(llr[now::-1], axis=0).max() for now in range(len(llr))]"],
    "noise_margin_db(f, factor)": ["10 * np.log10(chi2.isf(f, 1) / chi2.isf(factor * f, 1))"],
    "best_search(p, x, r)": ["max(p[((x - place) ** 2).sum(axis=1) < r**2].sum() for place in x)"],
    "my_fusion(x, e, bits)": ["scan(x, e, bits)"],
    "my_rule(s, bits)": [
        "np.log(pairs(s, bits))",
        "pairs(s, bits) + np.random.default_rng(len(bits)).random(len(bits)) / 100",
    ],
}

# The same, with words that the hint must have.
WRONG = {
    "local_detection(g, p, v, f)": {
        "norm.sf(norm.isf(f) * np.sqrt(v / (v + p * g)))": "both tails count",
        "2 * norm.sf(norm.isf(f / 2) * v / (v + p * g))": "standard deviations",
        "2 * norm.sf(v * norm.isf(f / 2) ** 2 / (v + p * g))": "square root",
        "2 * norm.sf(norm.isf(f / 2) / np.sqrt(v + p * g))": "grows with the noise",
        "2 * norm.sf(1.96 * np.sqrt(v / (v + p * g)))": "change with `local_pf`",
        "2 * norm.sf(norm.isf(f / 2) * np.sqrt(v / (v + 8 * g)))": "change with `power`",
        "2 * norm.sf(norm.isf(f / 2) / np.sqrt(1 + p * g))": "change with `noise_variance`",
        "chi2.sf(chi2.isf(f, 1) * v / (v + p * g), 1).round(3)": "It is close",
        "np.sqrt(f + g * p / v / 100)": "right in 0 of 12",
        "model.local_pd(model.energy_threshold(f, v), v + p * g)": "calls wsnlib's",
        "None": "returns nothing",
        "'soon'": "not numbers",
        "__import__('sys').exit(3)": "raised SystemExit",
    },
    "posterior(llr, m)": {
        "normalised(np.exp(llr) * m)": "LLRs near 900",
        "normalised(np.exp(llr - llr.mean()) * m)": "thousands apart",
        "normalised(np.exp(llr - np.median(llr)) * m)": "thousands apart",
        "normalised(np.exp(llr - llr.min()) * m)": "thousands apart",
        "normalised(np.exp(llr - llr[0]) * m)": "thousands apart",
        "normalised(np.exp(llr - (llr.min() + llr.max()) / 2) * m)": "thousands apart",
        "normalised(np.exp(llr.clip(-700, 700)) * m)": "of 12 cases",
        "normalised(np.exp((llr - llr.mean()).clip(-700, 700)) * m)": "of 12 cases",
        "softmax(llr)": "prior has not been used",
        "softmax(llr + m)": "right in 0 of 12",
    },
    "glod(nu, psi, g)": {
        "(nu @ g.T / (g**2 @ psi)).max(axis=1)": "is a variance",
        "(nu @ g.T / np.sqrt((g**2).sum(axis=1))).max(axis=1)": "change with `psi`",
        "(nu @ g.T / np.sqrt(g**2 @ psi)).max()": "shape ()",
        "(nu @ g.T / np.sqrt(g**2 @ psi)).max(axis=1, initial=0)": "of 12 cases",
        "[(g @ row / np.sqrt(g**2 @ psi)).max() for row in nu]": "it loops",
        "np.max([nu @ row / np.sqrt(row**2 @ psi) for row in g], axis=0)": "it loops",
        "(nu @ g.T / np.sqrt(sum(x * y**2 for x, y in zip(psi, g.T)))).max(axis=1)": "it loops",
        "np.apply_along_axis(np.max, 1, nu @ g.T / np.sqrt(g**2 @ psi))": "it loops",
        "list(map(np.max, nu @ g.T / np.sqrt(g**2 @ psi)))": "it loops",
    },
    "bit_weights(d, f, e)": {
        "logit(d) - logit(f)": "channel has not been used",
        "logit(0.1 + 0.8 * d) - logit(0.1 + 0.8 * f)": "change with `bit_error`",
        "logit(e + (1 - 2 * e) * d) - logit(e + (1 - 2 * e) * 0.05)": "change with `local_pf`",
    },
    "bayes_by_products(b, f, i)": {
        "np.log(b @ f[i].prod(axis=0))": "prior mass",
        "np.log(np.mean(b * f.prod(axis=0)))": "change with `fired`",
        "np.log(np.mean(b * np.exp(np.log(f[i]).sum(axis=0))))": "uses `exp`",
        "np.log(np.mean(b * antilog(np.log(f[i]).sum(axis=0))))": "uses `exp`",
        "logsumexp(np.log(f[i]).sum(axis=0), b=b / len(b))": "uses `logsumexp`",
    },
    "detection_at(a, b, pf)": {
        "np.mean(b > np.quantile(a, 1 - pf, method='inverted_cdf'))": "what about ties",
        "np.mean(b >= np.quantile(a, 1 - pf, method='inverted_cdf'))": "every tie",
        "wsnlib.compare({'x': a}, {'x': b}).pd('x', pf).value": "calls wsnlib's `compare`",
    },
    "level_probabilities(r, s)": {
        "2 * norm.sf(norm.isf(r / 2) / np.sqrt(1 + s))": "passing each",
        "sent(r, s)": "uses `sent`",
        "globals()['sent'](r, s)": "uses `sent`",
    },
    "evidence(r, m)": {"np.cumprod(r, axis=0) @ m": "from the start"},
    "estimate_bit_error(q, f)": {
        "(q.mean() - f) / (1 - 2 * f)": "leave the range",
        "min(0.5, abs(q.mean() - f) / (1 - 2 * f))": "of 12 cases",
        "np.clip((q.mean() - f) / (1 - f), 0, 0.5)": "of 12 cases",
    },
    "false_alarm_rate(f, db)": {
        "norm.sf(norm.isf(f) / 10 ** (db / 20))": "both tails count",
        "2 * norm.sf(norm.isf(f / 2) / 10 ** (db / 10))": "standard deviations",
        "chi2.sf(chi2.isf(f, 1) / 10 ** (db / 20), 1)": "variance is a power",
        "2 * norm.sf(norm.isf(f / 2) / np.sqrt(db))": "in decibels",
    },
    "credible_region(p, level)": {
        "running(p) <= level": "belongs to the region too",
        "running(p) - p <= level": "exactly `level`",
        "np.flatnonzero(running(p) - p < level)": "has shape",
        "np.cumsum(p) - p < level": "of 12 cases",
    },
    "local_rate(k, n, pf, e)": {
        "np.interp(bdtri(k, n, 1 - pf), [e, 1 - e], [0, 1])": "Exactly `k` ones",
        "bdtri(k - 1, n, 1 - pf)": "channel has not been used",
        "(bdtri(k - 1, n, 1 - pf) - e) / (1 - 2 * e)": "cannot be negative",
    },
    "beliefs(llr, m, p)": {
        "normalised(np.append(1 - p, p * m * np.exp(llr)))": "LLRs near 900",
        "normalised(np.append(1 - p, p * m * np.exp(llr - llr.max())))": "no target too",
        "softmax(llr + np.log(m))": "takes for granted",
    },
    "information_kept(r)": {"information(r)": "not yet its share"},
    "cusum(llr)": {
        "[max(np.cumsum(llr[now::-1], axis=0).max(), 0) for now in range(len(llr))]": "negative"
    },
    "noise_margin_db(f, factor)": {
        "20 * np.log10(norm.isf(f) / norm.isf(factor * f))": "both tails count"
    },
    "best_search(p, x, r)": {
        "p[np.linalg.norm(x - x[p.argmax()], axis=1) < r].sum()": "most probable candidate"
    },
    "my_fusion(x, e, bits)": {
        "bits @ (1 - 2 * e)": "beat B-LOD",
        "pairs(SimpleNamespace(positions=x), bits * (e == 0))": "beat B-LOD",
    },
    "my_rule(s, bits)": {
        "bits.sum(axis=1)": "beat counting",
        "42": "each row",
        "np.full(len(bits), bits.mean())": "that row of bits alone",
        "rules.glod(wsnlib.Scenario(sensors=s.positions, position_bins=9), bits)": "calls wsnlib's",
    },
}


def written(head, body, helpers=""):
    """The function with this head that returns this expression."""
    variables = {}
    exec(f"{PRELUDE}\n{helpers}\ndef {head}: return {body}", variables)
    return variables[head.partition("(")[0]]


def model_solutions():
    """Each checked function of the notebooks, with the imports and functions that it may use."""
    solutions = {}
    for path in chapters.notebooks():
        code = [cell.source for cell in editions.read(path).cells if cell.cell_type == "code"]
        variables = {}
        for statement in ast.parse("\n".join(code)).body:
            if isinstance(statement, ast.Import | ast.ImportFrom | ast.FunctionDef):
                with suppress(NameError):  # a default value that a simulation would make
                    exec(ast.unparse(statement), variables)
        for exercise in editions.exercises(editions.read(path)):
            if exercise.function:
                solutions[exercise.function] = variables[exercise.function]
    return solutions


SOLUTIONS = model_solutions()
PROBLEMS = problems()


@pytest.mark.parametrize("name", SOLUTIONS)
def test_the_notebooks_solutions_pass(name, capsys):
    check(SOLUTIONS[name])
    assert f"Correct: {name} passes." in capsys.readouterr().out


@pytest.mark.parametrize("name", sorted(SOLUTIONS.keys() & PROBLEMS.keys()))
def test_they_do_not_pass_by_the_luck_of_the_cases(name):
    for seed in range(1, 6):
        problem = from_record(records.problem_record(RECIPES[name], seed))
        judge(problem, Answer(name, SOLUTIONS[name]))


@pytest.mark.parametrize("name", RECIPES)
def test_the_recorded_results_are_those_of_the_formulas(name):
    recipe = RECIPES[name]
    problem = PROBLEMS[name]
    stale = "run python -m teaching.records"
    assert list(problem.mistakes) == list(recipe.mistakes), stale
    assert (problem.advice, problem.tolerance) == (recipe.advice, recipe.tolerance), stale
    for case, expected in zip(problem.cases, problem.expected, strict=True):
        assert np.allclose(recipe.right(*case), expected, rtol=1e-8), stale


def test_the_chapters_functions_are_recorded():
    for path in chapters.notebooks():
        notebook = editions.read(path)
        for name in {exercise.function for exercise in editions.exercises(notebook)} - {None}:
            unrecorded = records.chapter_functions(notebook) - chapter_functions(name) - {name}
            assert not unrecorded, "run python -m teaching.records"


@pytest.mark.parametrize(("head", "body"), [(head, body) for head in RIGHT for body in RIGHT[head]])
def test_right_answers_in_other_styles_pass_and_earn_their_points(head, body, capsys):
    answer = written(head, body)
    check(answer)
    assert "Correct" in capsys.readouterr().out
    mark(answer.__name__, answer, 20170401)  # as the hidden tests of released courses call it
    assert capsys.readouterr().out == "Passed the hidden test.\n"


@pytest.mark.parametrize(("head", "body"), [(head, body) for head in WRONG for body in WRONG[head]])
def test_a_wrong_answer_gets_the_same_hint_from_check_and_from_marking(head, body, capsys):
    answer = written(head, body)
    with pytest.raises(WrongAnswer) as refusal:
        mark(answer.__name__, answer)
    assert WRONG[head][body] in str(refusal.value)
    check(answer)
    assert f"Not yet. {refusal.value}" in capsys.readouterr().out


def replayed(results):
    """An answer that gives these results in turn. They are made beforehand, by wsnlib's code."""
    remaining = iter(results)
    return lambda *arguments: next(remaining)


@pytest.mark.parametrize("name", RECIPES)
def test_every_hint_has_its_own_cause(name):
    for hint, mistake in RECIPES[name].mistakes.items():
        with np.errstate(all="ignore"):
            results = [mistake(*case) for case in PROBLEMS[name].cases]
        with pytest.raises(WrongAnswer) as refusal:
            mark(name, replayed(results))
        assert str(refusal.value) == hint


@pytest.mark.parametrize("name", RECIPES)
def test_every_argument_matters(name):
    problem = PROBLEMS[name]
    right = RECIPES[name].right
    for place in range(len(problem.parameters)):
        changes = []
        for case, other in zip(problem.cases, problem.other_cases, strict=True):
            changed = list(case)
            changed[place] = other[place]
            changes.append(not np.allclose(right(*changed), right(*case)))
        assert any(changes)


def test_a_while_loop_is_a_loop(capsys):
    def glod(nu, psi, gain):
        scores = []
        while len(scores) < len(nu):
            scores.append(max(gain @ nu[len(scores)] / np.sqrt(gain**2 @ psi)))
        return scores

    check(glod)
    assert "it loops" in capsys.readouterr().out


@pytest.mark.parametrize(("helper", "verdict"), [("cut", "Correct"), ("mine", "calls wsnlib's")])
def test_only_the_chapters_own_functions_may_call_the_library(helper, verdict, monkeypatch, capsys):
    monkeypatch.setattr(answers, "chapter_functions", lambda name: {"cut"})
    helpers = f"def {helper}(f, v): return model.energy_threshold(f, v)"
    check(
        written("local_detection(g, p, v, f)", f"chi2.sf({helper}(f, v) / (v + p * g), 1)", helpers)
    )
    assert verdict in capsys.readouterr().out


def test_a_package_in_a_folder_named_like_the_library_is_not_the_library(capsys):
    beside_library = f"{sys.modules['wsnlib'].__path__[0]}-env/lib/other.py"
    other = {"__name__": "other", "np": np}
    exec(compile("def log(x): return np.log(x)", beside_library, "exec"), other)

    def bayes_by_products(base, factors, fired):
        return other["log"](np.mean(base * factors[fired].prod(axis=0)))

    check(bayes_by_products)
    assert "Correct" in capsys.readouterr().out


def test_an_answer_may_import_inside_its_body(tmp_path, monkeypatch, capsys):
    (tmp_path / "not_yet_imported.py").write_text("from scipy.special import softmax")
    monkeypatch.syspath_prepend(tmp_path)

    def posterior(llr, mass):
        from not_yet_imported import softmax

        return softmax(llr + np.log(mass))

    check(posterior)
    assert "Correct" in capsys.readouterr().out


def test_check_warns_of_an_answer_too_slow_for_marking(monkeypatch, capsys):
    monkeypatch.setattr(exercises, "_SECONDS", -1)
    check(SOLUTIONS["beliefs"])
    assert "Not yet. It is right, but took" in capsys.readouterr().out


def test_an_exception_keeps_the_students_part_of_its_traceback(capsys):
    def glod(nu, psi, gain):
        return gain @ gain

    check(glod)
    said = capsys.readouterr().out
    assert "ValueError" in said
    assert "gain @ gain" in said
    assert "wsnlib/course" not in said


def test_a_function_of_another_name_is_refused():
    with pytest.raises(InputError, match="exercise.*sorted"):
        check(sorted)


@pytest.mark.parametrize(
    "definition",
    [
        "posterior = lambda llr, mass: softmax(llr + np.log(mass))",
        "posterior = partial(lambda llr, mass, t: softmax(llr / t + np.log(mass)), t=1)",
        "def mine(llr, mass): return softmax(llr + np.log(mass))\nposterior = mine",
    ],
)
def test_an_answer_is_known_by_the_variable_that_holds_it(definition, capsys):
    variables = {"np": np, "softmax": softmax, "partial": partial, "check": check}
    exec(f"{definition}\ncheck(posterior)", variables)
    assert capsys.readouterr().out == "Correct: posterior passes.\n"


@pytest.mark.parametrize("answer", [lambda llr, mass: mass, np.ones(3), None])
def test_what_is_no_named_function_gets_a_hint_and_no_error(answer, capsys):
    check(answer)
    assert capsys.readouterr().out.startswith("Not yet.")

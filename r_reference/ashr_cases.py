"""The methods "normal" and "unimodal" of `fit`, beside R's ashr and ebnm."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py.interop import from_r, r_available, to_r
from ebayesthresh_py.interop._bridge import recording
from ebayesthresh_py.interop._bridge.session import load_package, r_function

FOLDER = Path(__file__).parent / "ashr_recordings"

#: As for the NPMLE; and with R's prior given, for closed forms that R computes with cancellation.
LOWER_BY, FITTED, SAME_PRIOR = 1e-8, 1e-3, 1e-7

_COMPONENTS = """weights = g$pi, first = if (is.null(g$sd)) g$a else g$mean,
    second = if (is.null(g$sd)) g$b else g$sd"""
_SOURCES = {
    "ashr": f"""function(x, s) {{
        fit <- ashr::%s; g <- fit$fitted_g; r <- fit$result
        list({_COMPONENTS}, loglik = fit$loglik, mean = r$PosteriorMean, sd = r$PosteriorSD,
             lfdr = r$lfdr, lfsr = r$lfsr, svalue = r$svalue)
    }}""",
    "ebnm": f"""function(x, s) {{
        fit <- ebnm::%s; g <- fit$fitted_g
        list({_COMPONENTS}, loglik = as.numeric(fit$log_likelihood), mean = fit$posterior$mean,
             sd = fit$posterior$sd)
    }}""",
}


def _data(shape: str, is_equal: bool, df: float | None) -> tuple[np.ndarray, np.ndarray]:
    rng, size = np.random.default_rng(len(shape)), 300
    effects = {
        "null": np.zeros(size),
        "sparse": (rng.random(size) < 0.15) * rng.normal(0, 4, size),
        "one-sided": (rng.random(size) < 0.4) * rng.exponential(2, size),
        "heavy-tailed": rng.standard_t(2, size),
    }[shape]
    sd = np.ones(size) if is_equal else rng.uniform(0.4, 2, size)
    noise = rng.normal(size=size) if df is None else rng.standard_t(df, size)
    return np.round(effects + sd * noise, 8), np.round(sd, 4)


def versions() -> dict[str, str]:
    return load_package("ashr") | load_package("ebnm")


@dataclass(frozen=True)
class Case:
    package: str
    call: str
    method: str
    shape: str
    is_equal: bool = False
    df: float | None = None
    center: float = 0.0
    zeros: float = 9
    suffix: str = ""

    @property
    def name(self) -> str:
        return "-".join(filter(None, [self.package, self.method, self.shape, self.suffix]))

    @property
    def data(self) -> dict[str, Any]:
        x, sd = _data(self.shape, self.is_equal, self.df)
        return {"x": x + self.center, "sd": sd, "call": self.call}

    def answer(self, source: str = "auto") -> recording.Answer:
        data = self.data
        if source == "recording" or (source == "auto" and not r_available(self.package)):
            return recording.load_answer(FOLDER / f"{self.name}.json", self.package, data)
        loaded, function = load_package(self.package), _SOURCES[self.package] % self.call
        value = from_r(r_function(function)(to_r(data["x"]), to_r(data["sd"])))
        return recording.Answer(value, [], loaded)

    def record(self) -> None:
        recording.save_answer(
            FOLDER / f"{self.name}.json", self.package, self.data, self.answer("live")
        )

    def _their_prior(self, theirs: Any) -> eb.MixturePrior:
        table = np.column_stack([theirs.weights, theirs.first, theirs.second])
        is_normal = self.method == "normal"
        table[:, 1 : 2 if is_normal else 3] -= self.center
        table = table[np.abs(table[:, 1:]).max(axis=1) > 0]
        parts = (table, []) if is_normal else ([], table)
        return eb.MixturePrior(*parts, center=self.center)

    def _largest_difference(self, fit: eb.Fit, theirs: Any, names: list[str]) -> float:
        scales = {"mean": fit.sdev, "sd": fit.sdev, "loglik": len(theirs.mean)}
        differences = [
            np.max(np.abs(getattr(fit, name) - theirs[name]) / scales.get(name, 1))
            for name in names
            if name in theirs
        ]
        return float(np.max(differences))

    def _objective(self, fit: eb.Fit) -> float:
        penalty = self.zeros * np.log(fit.prior.null_weight) if self.zeros else 0
        return float(fit.loglik + penalty) / np.size(fit.x)

    def summary(self, answer: recording.Answer) -> dict[str, Any]:
        """Compare the two fits, and the two posteriors under R's prior."""
        x, sd, theirs = self.data["x"], self.data["sd"], answer.value
        options: dict[str, Any] = {"df": self.df, "center": self.center, "zeros": self.zeros}
        if self.package == "ebnm":  # which has its own grid
            options["scales"] = np.abs(theirs.second - self.center)
        ours = eb.fit(x, sd, self.method, **options)
        given = self._their_prior(theirs).posterior(x, sd, df=self.df)
        # With a mode, ashr's error rates still refer to 0, and ours to the mode.
        names = ["mean", "sd"] if self.center else ["mean", "sd", "lfdr", "lfsr", "svalue"]
        with warnings.catch_warnings(action="ignore", category=eb.AssumptionWarning):
            fitted = self._largest_difference(ours, theirs, names)
            same_prior = self._largest_difference(given, theirs, [*names, "loglik"])
        lead = self._objective(ours) - self._objective(given)
        agrees = lead >= -LOWER_BY and fitted <= FITTED and same_prior <= SAME_PRIOR
        return {
            "case": self.name,
            "R": f"`{self.call}`",
            "likelihood": lead,
            "fitted": fitted,
            "same_prior": same_prior,
            "verdict": "agrees" if agrees else "DIFFERS",
        }


_SHAPES = "null", "sparse", "one-sided", "heavy-tailed"
_NORMAL, _UNIMODAL = 'ash(x, s, "normal"%s)', 'ash(x, s, "halfuniform"%s)'

CASES = [
    *(Case("ashr", _NORMAL % "", "normal", shape) for shape in _SHAPES),
    *(Case("ashr", _UNIMODAL % "", "unimodal", shape) for shape in _SHAPES),
    Case("ashr", _NORMAL % "", "normal", "sparse", is_equal=True, suffix="equal"),
    Case("ashr", _UNIMODAL % "", "unimodal", "sparse", is_equal=True, suffix="equal"),
    Case("ashr", _NORMAL % ", mode = 2", "normal", "sparse", center=2, suffix="mode"),
    Case("ashr", _UNIMODAL % ", mode = 2", "unimodal", "one-sided", center=2, suffix="mode"),
    Case("ashr", _NORMAL % ", nullweight = 50", "normal", "sparse", zeros=49, suffix="penalty"),
    Case("ashr", _UNIMODAL % ", df = 5", "unimodal", "sparse", df=5, suffix="df"),
    Case("ashr", _UNIMODAL % ", df = 20", "unimodal", "one-sided", df=20, suffix="df"),
    *(
        Case("ebnm", f"{function}(x, s)", method, shape, zeros=zeros)
        for function, method, zeros in [
            ("ebnm_normal_scale_mixture", "normal", 0),
            ("ebnm_unimodal", "unimodal", 9),
        ]
        for shape in _SHAPES[1:]
    ),
]

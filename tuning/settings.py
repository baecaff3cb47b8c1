"""How a tuning is run."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Settings(BaseModel):
    """The keys under `[tuning]` in a scenario. None takes the sampler's default; irace's names are in brackets.

    A task is an instance with a seed, and a step of a race runs all its configurations on one block of tasks.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    runs: int | None = Field(default=None, ge=1, le=10**7)
    """The budget, in runs (`maxExperiments`)."""
    seconds: float | None = Field(default=None, gt=0)
    """In place of `runs`: the target's own running time, summed over runs (`maxTime`)."""
    sampler: Literal["model", "irace", "tpe"] = "model"
    """How new configurations are proposed."""
    test: Literal["friedman", "t-test", "t-test-holm", "t-test-bonferroni"] | None = None
    """What drops configurations from a race; `friedman`, or under capping `t-test` (`testType`)."""
    confidence: float = Field(default=0.95, gt=0, lt=1)
    """Of that test."""
    first_test: int | None = Field(default=None, ge=2, le=10**5)
    """The steps before the first test (`firstTest`)."""
    each_test: int = Field(default=1, ge=1, le=10**5)
    """The steps between tests (`eachTest`)."""
    block_size: int = Field(default=1, ge=1, le=10**5)
    """The instances that make one step (`blockSize`)."""
    mu: int = Field(default=5, ge=1, le=10**5)
    """The runs for each configuration by which irace's schedule sizes a race."""
    iterations: int | None = Field(default=None, ge=1, le=10**4)
    """The number of races (`nbIterations`)."""
    runs_per_iteration: int | None = Field(default=None, ge=1)
    """The budget of each race (`nbExperimentsPerIteration`)."""
    configurations: int | None = Field(default=None, ge=2, le=1024)
    """The entrants of each race (`nbConfigurations`)."""
    survivors: int | None = Field(default=None, ge=1, le=1000)
    """A race ends when only so many are left (`minNbSurvival`)."""
    elitist: bool = True
    """Whether survivors keep their results, and stay until newcomers have met the same tasks."""
    new_tasks: int | None = Field(default=None, ge=0, le=10**5)
    """The fresh steps with which each later race begins (`elitistNewInstances`)."""
    idle_tests: int = Field(default=2, ge=0)
    """A race ends after so many tests in a row that drop none; 0 for no limit (`elitistLimit`)."""
    soft_restart: bool = True
    """Whether irace's sampler widens again when it draws near copies (`softRestart`)."""
    soft_restart_threshold: float = Field(default=1e-4, ge=0)
    """The distance below which two configurations are near copies (`softRestartThreshold`)."""
    final_race: bool = True
    """Whether the best configurations meet in a last race (`postselection`)."""
    shuffle: bool = True
    """Whether instances come in random order (`sampleInstances`)."""
    deterministic: bool = False
    """Whether the target ignores its seed, so that each instance is used once."""
    time_for_estimate: float = Field(default=0.05, gt=0, lt=1)
    """The share of `seconds` that goes to finding how long a run takes (`budgetEstimation`)."""
    least_time: float = Field(default=0.01, gt=0)
    """A shorter run counts as so many seconds (`minMeasurableTime`)."""
    capping: bool | None = None
    """Whether runs are cut off once they are slower than the elites; by default with `seconds` and `bound_max`."""
    capping_type: Literal["median", "mean", "best", "worst"] = "median"
    """How the elites' times make one bound (`cappingType`)."""
    capping_after_first_test: bool = False
    """Whether capping drops no configuration before the first test (`cappingAfterFirstTest`)."""
    bound_type: Literal["candidate", "instance"] = "candidate"
    """Whether the bound comes from the times on all tasks so far, or on this instance (`boundType`)."""
    bound_max: float | None = Field(default=None, gt=0)
    """The longest that a run of the target may take (`boundMax`)."""
    bound_digits: int = Field(default=0, ge=0, le=15)
    """The decimals of a bound (`boundDigits`)."""
    bound_penalty: float = Field(default=1.0, ge=1)
    """A run that reaches `bound_max` costs so many times that (`boundPar`)."""
    bound_as_timeout: bool = True
    """Whether a run that reaches a lower bound costs `bound_max` (`boundAsTimeout`)."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.runs is None) == (self.seconds is None):
            raise ValueError("give exactly one of a number of runs and a total time")
        if self.capping and not (self.elitist and self.bound_max):
            raise ValueError("capping needs elitist racing and a largest bound")
        if self.seconds and not self.elitist:
            raise ValueError("a total time needs elitist racing")
        if self.first_test and self.first_test % self.each_test:
            raise ValueError("the first test must come after a multiple of the steps between tests")
        return self

    @property
    def caps(self) -> bool:
        """Whether capping is on, by choice or by default."""
        return (
            bool(self.elitist and self.seconds and self.bound_max) if self.capping is None else self.capping
        )

    @property
    def statistic(self) -> str:
        """The `test`, by choice or by default."""
        return self.test or ("t-test" if self.caps else "friedman")

    @property
    def spare_runs(self) -> int:
        """Set aside from `runs` for work done ahead of a test, which may turn out not to be needed."""
        return 0 if self.sampler == "irace" or self.runs is None else self.runs // 50

"""How a tuning is run. None takes the default of the chosen sampler, as docs/tuning.md lists them."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    runs: int | None = Field(default=None, ge=1, le=10**7)
    seconds: float | None = Field(default=None, gt=0)
    """The target's own running time, summed over runs; instead of `runs`."""
    sampler: Literal["model", "irace", "tpe"] = "model"
    test: Literal["friedman", "t-test", "t-test-holm", "t-test-bonferroni"] | None = None
    confidence: float = Field(default=0.95, gt=0, lt=1)
    first_test: int | None = Field(default=None, ge=2, le=10**5)
    each_test: int = Field(default=1, ge=1, le=10**5)
    block_size: int = Field(default=1, ge=1, le=10**5)
    mu: int = Field(default=5, ge=1, le=10**5)
    iterations: int | None = Field(default=None, ge=1, le=10**4)
    runs_per_iteration: int | None = Field(default=None, ge=1)
    configurations: int | None = Field(default=None, ge=2, le=1024)
    survivors: int | None = Field(default=None, ge=1, le=1000)
    elitist: bool = True
    new_tasks: int | None = Field(default=None, ge=0, le=10**5)
    idle_tests: int = Field(default=2, ge=0)
    soft_restart: bool = True
    soft_restart_threshold: float = Field(default=1e-4, ge=0)
    final_race: bool = True
    shuffle: bool = True
    deterministic: bool = False
    time_for_estimate: float = Field(default=0.05, gt=0, lt=1)
    least_time: float = Field(default=0.01, gt=0)
    capping: bool | None = None
    capping_type: Literal["median", "mean", "best", "worst"] = "median"
    capping_after_first_test: bool = False
    bound_type: Literal["candidate", "instance"] = "candidate"
    bound_max: float | None = Field(default=None, gt=0)
    bound_digits: int = Field(default=0, ge=0, le=15)
    bound_penalty: float = Field(default=1.0, ge=1)
    bound_as_timeout: bool = True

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
        return (
            bool(self.elitist and self.seconds and self.bound_max) if self.capping is None else self.capping
        )

    @property
    def statistic(self) -> str:
        return self.test or ("t-test" if self.caps else "friedman")

    @property
    def spare_runs(self) -> int:
        """Set aside from `runs` for work done ahead of a test, which may turn out not to be needed."""
        return 0 if self.sampler == "irace" or self.runs is None else self.runs // 50

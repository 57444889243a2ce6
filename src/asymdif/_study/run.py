"""Run a study, or what is left of one."""

from contextlib import suppress
from os import PathLike
from typing import Any

from asymdif._base.arguments import flag, thread_count, whole_number
from asymdif._base.errors import InputError
from asymdif._base.executors import check_executor, run_tasks
from asymdif._base.memory import explaining_memory
from asymdif._study.designs import grid
from asymdif._study.folder import StudyFolder
from asymdif._study.methods import checked_methods
from asymdif._study.plan import Plan
from asymdif._study.replication import key_of, run_replication
from asymdif._study.result import OUTPUTS, Study, study_of


@explaining_memory
def study(
    design: Any = "A",
    n_respondents: Any = None,
    proportion: Any = None,
    *,
    methods: Any = "default",
    n_replications: int = 100,
    seed: int = 0,
    folder: str | PathLike[str] | None = None,
    executor: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **fit_options: Any,
) -> Study:
    """Simulate and fit many data sets, and measure how well the truth is recovered.

    Given a fit or an audit, it plans a sample: people like the pilot's give new answers, with its
    DIF as the truth. The pilot's own analysis is repeated on each, and `power` has the answer.

    Parameters
    ----------
    design
        The paper's "A" or "B", one of `simulate`'s worlds, a `Fit`, a dict of `simulate`'s options,
        or a list of these. A dict may also hold `name`, `model`, `groups`, `variable_effects`,
        `redraw`, `n_easier`, `difficulty_range`, `shift_range` and `slope_range`.
    n_respondents, proportion
        One or several sample sizes and focal shares, crossed with the designs. By default each
        design has its own: 1000 and 0.3, or those of the fitted model. For a world, a share of 0
        is the fair test.
    methods
        One or several of "default", "oracle", "audit" and the values of `selection`, or a dict
        from names to options of `fit`. A method whose name has "oracle" as its first word is told
        the true DIF items. One whose first word is "audit" calls `audit`, with only `n_classes`
        and `anchors`. "default" is a pilot's own analysis. All methods see the same data.
    n_replications, seed
        How many data sets each condition gets, and the seed that they are drawn from.
    folder
        Where results are saved as they finish. The same call takes up what is left, and a larger
        `n_replications` adds to it.
    executor, n_jobs
        A `concurrent.futures` executor or a Dask client; without one, `n_jobs` local cores
        (by default all). The tables depend on neither.
    progress
        Whether to show a progress bar. By default, in a terminal or notebook.
    **fit_options
        Options of `fit` for every method, such as `n_classes=2`.

    Raises
    ------
    InputError
        If an argument cannot be used, or the folder holds a different study.
    """

    def planned(pilots: bool) -> Plan:
        conditions = grid(design, n_respondents, proportion, pilots)
        return Plan(
            whole_number(seed, "seed", least=0),
            conditions,
            checked_methods(methods, fit_options, conditions),
            whole_number(n_replications, "n_replications"),
        )

    plan = planned(pilots=True)
    if folder is not None and any(condition.pilot for condition in plan.conditions):
        # A study that an earlier release planned from a fit goes on as it began.
        with suppress(InputError):
            if StudyFolder(folder, earlier := planned(pilots=False)).holds_it():
                plan = earlier
    check_executor(executor)
    n_jobs = thread_count(n_jobs)
    progress = None if progress is None else flag(progress, "progress")
    saved = None if folder is None else StudyFolder(folder, plan)
    records = {} if saved is None else saved.open(OUTPUTS)
    tasks = list(plan.tasks(records))
    if saved is not None and tasks:
        saved.check_release()
    for _, finished in run_tasks(
        run_replication,
        tasks,
        executor=executor,
        n_jobs=n_jobs,
        progress=progress,
        description="Replications",
    ):
        if saved is not None:
            saved.add(finished)
        records |= {key_of(record): record for record in finished}
    return study_of(plan, records)

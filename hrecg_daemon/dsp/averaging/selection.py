"""The 1991 standard's averaging loop: seed a template, then align, judge and average each beat."""

from collections.abc import Iterator
from dataclasses import dataclass

from hrecg_daemon.dsp.averaging.averager import Averager
from hrecg_daemon.dsp.averaging.judge import UNLIKE, Judge, signal_fault
from hrecg_daemon.dsp.averaging.seeding import WIDE_MS, Seed, Seeder
from hrecg_daemon.dsp.averaging.window import CutBeat, Window
from hrecg_daemon.dsp.conditioning.stretch import Rows, leads_in
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import Reason
from hrecg_daemon.settings.processing import AveragingSettings

_ALIGNABLE = 0.8
"""Under this correlation an alignment means nothing, and a beat keeps the trigger's time."""
_LEAST_VARIANCE_UV2 = 0.01
_LASTING_CHANGE_BEATS = 20


@dataclass(slots=True)
class Decision:
    index: float
    reason: Reason | None
    correlation: float | None = None
    qrs_uv: Floats | None = None
    template_uv: Floats | None = None
    leads: tuple[str, ...] = ()
    """The leads to blame for a rejection."""
    uv: Floats | None = None
    """[leads, window]: the beat, aligned to the template."""
    cut: CutBeat | None = None
    """The beat as it was cut, margins and all."""


class Restart:
    """The average was dropped: the beats from here on belong to a new template."""


class BeatSelector:
    """Decides which beats join the average, and averages them.

    The methods are generators, so that the caller can end averaging between any two beats.
    """

    def __init__(
        self, settings: AveragingSettings, leads: tuple[str, ...], window: Window, rows: Rows
    ) -> None:
        """Every lead is aligned and averaged, but only `rows` have a say."""
        self._settings, self._window, self._rows = settings, window, rows
        self._lead_count, self._leads = len(leads), leads_in(leads, rows)
        self._last_was_rejected = False
        self._seeder = Seeder(settings, window, rows)
        self.frozen = False
        """Set it to go on judging beats without adding them to the average."""
        self.replaces_template = True
        """Clear it to be told of every new shape by `shape_changed`, and never by a `Restart`."""
        self.restart()

    def restart(self) -> None:
        """Forget the template and the average."""
        self._seeder.take()
        self.judge: Judge | None = None
        self.shape_changed = False
        self._qrs_ms = 0.0
        self._unlike_run = 0
        self.carry_on()

    def carry_on(self) -> None:
        """Begin another average with the same template, which then has nothing to learn."""
        self.averager = Averager(self._lead_count, self._window.length)
        self._drifted = 0

    @property
    def drifted(self) -> bool:
        """Whether the beats have changed little by little, so that the average has both shapes."""
        return self._drifted >= _LASTING_CHANGE_BEATS

    def add(self, beat: CutBeat) -> Iterator[Decision | Restart]:
        if self.judge is not None:
            decision = self._decide(self.judge, beat)
            yield decision
            if self._unlike_run or decision.reason in UNLIKE:
                yield from self._watch_shape(beat, decision.reason)
            return
        if (oldest := self._seeder.add(beat, fit=self._fault(beat)[0] is None)) is not None:
            yield self._without_template(oldest)
        if (seed := self._seeder.seed()) is not None:
            yield from self._begin(seed)

    def finish(self) -> Iterator[Decision]:
        """Decide the beats that are still held for learning."""
        if self.judge is None and (seed := self._seeder.seed(last_chance=True)) is not None:
            yield from self._begin(seed)
        elif self.judge is None:
            yield from map(self._without_template, self._seeder.take())

    def _begin(self, seed: Seed) -> Iterator[Decision]:
        """Start averaging on this seed, judging the beats of the learning period like any other."""
        self.judge, self._qrs_ms = Judge(self._settings, self._leads, seed), seed.qrs_ms
        for beat in self._seeder.take():
            yield self._decide(self.judge, beat)

    def _decide(self, judge: Judge, beat: CutBeat) -> Decision:
        judged = judge.judge(beat)
        reason, match = judged.reason, judged.match
        # Only a beat that fails on its own takes the next one with it.
        if reason is None and self._last_was_rejected and self._settings.reject_following:
            reason = Reason.FOLLOWS_REJECTED
        self._last_was_rejected = judged.reason is not None

        if reason is None:
            judge.accept(judged)
        if reason is None and not self.frozen:
            weight = 1.0
            if self._settings.weighting == "weighted":
                weight = (1 - judged.bridged) / max(sum(judged.noise_uv2), _LEAST_VARIANCE_UV2)
            self.averager.add(match.uv, weight, judged.bridged)
            self._drifted += judged.drifted

        lag = match.start - self._window.margin
        index = beat.index + (lag if match.correlation >= _ALIGNABLE else 0)
        return Decision(
            index,
            reason,
            match.correlation,
            match.qrs_uv,
            match.template_uv,
            judged.leads,
            match.uv,
            beat,
        )

    def _watch_shape(self, beat: CutBeat, reason: Reason | None) -> Iterator[Restart]:
        """Notice an unbroken run of beats that agree with each other but not with the template."""
        if reason in (None, Reason.FOLLOWS_REJECTED, Reason.PREMATURE, Reason.NOISE):
            self._unlike_run, self.shape_changed = 0, False
            self._seeder.take()
        if reason not in UNLIKE or self.shape_changed:
            return
        self._unlike_run += 1
        self._seeder.add(beat, fit=True)
        if self._unlike_run % _LASTING_CHANGE_BEATS:
            return
        if (seed := self._seeder.seed(last_chance=True)) is None:
            return
        challenger = Judge(self._settings, self._leads, seed)
        if sum(challenger.judge(one).reason in UNLIKE for one in seed.beats) > len(seed.beats) / 5:
            return  # They fail for their noise: no template would do better.
        # The template was wrong if the new shape already outnumbers it, or is the narrow beat
        # after a run of wide ones, or has a lead that was off. Otherwise the operator decides.
        assert self.judge is not None
        outnumbered = len(seed.beats) > self.averager.beats and seed.qrs_ms <= 1.25 * self._qrs_ms
        narrowed = self._qrs_ms >= max(WIDE_MS, 1.25 * seed.qrs_ms)
        may_replace = self.replaces_template and not self.frozen
        if may_replace and (outnumbered or narrowed or challenger.revives_a_lead_of(self.judge)):
            self.restart()
            self.judge, self._qrs_ms = challenger, seed.qrs_ms
            yield Restart()
        else:
            self.shape_changed = True

    def _fault(self, beat: CutBeat) -> tuple[Reason | None, list[int]]:
        return signal_fault(beat, self._window.margin, self._window, self._settings, self._rows)

    def _without_template(self, beat: CutBeat) -> Decision:
        self._last_was_rejected = True
        reason, leads = self._fault(beat)
        blamed = tuple(self._leads[i] for i in leads)
        return Decision(beat.index, reason or Reason.NO_TEMPLATE, leads=blamed)

"""What the unit does for each request of a client."""

from concurrent.futures import Future

from hrecg_daemon.daemon.session import StudySession
from hrecg_daemon.daemon.status import status_of
from hrecg_daemon.daemon.unit import Unit
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.model.events import State
from hrecg_daemon.net import commands
from hrecg_daemon.net.commands import Identity
from hrecg_daemon.net.responder import Reply
from hrecg_daemon.settings.study import Details

_SNAPSHOT = ("status", "average", "phase_average", "result")


def handle(unit: Unit, request: commands.Request, sender: Identity) -> Reply | Future[Reply]:
    """Answer a request, or give a future if the answer must wait for the disk or the chip."""
    unit.publish_revisions()
    match request:
        case commands.GetStatus():
            return unit.publisher.stamped(status_of(unit))
        case commands.GetSnapshot():
            unit.catch_up()
            if unit.study:
                unit.study.publish_average()  # With no subscriber, it has not been measured.
            latest = {topic: unit.publisher.latest.get(topic) for topic in _SNAPSHOT}
            if unit.status_changed:  # The last that was sent may name the subject before.
                latest["status"] = unit.publisher.stamped(status_of(unit))
            return latest | unit.publisher.rows() | {"current": unit.study is not None}
        case commands.Resend():
            return {"messages": unit.publisher.resend(request)}
        case commands.GetNotes(study=study_id) if study_id in unit.recent_notes:
            return {"notes": [note.to_dict() for note in unit.recent_notes[study_id]]}
        case _ if request.slow:
            return unit.archive.answer(request, sender)
    return change(unit, request, sender.name)


def change(unit: Unit, request: commands.Request, by: str) -> Reply | Future[Reply]:
    """Carry out an operator's command."""
    if unit.stopping:
        raise HrecgError("The daemon is stopping.")
    unit.catch_up()
    if isinstance(request, commands.MeasureImpedance):
        if unit.study:
            raise HrecgError("The test current would spoil the study under way. Stop it first.")
        unit.status_changed = True
        return unit.contacts.measure(wires=request.wires)
    if isinstance(request, commands.Start):
        space = unit.archive.space
        if space.full and not unit.study:
            raise HrecgError(space.warning)
        study = unit.start_study(Details(**dict(request)))
        return _act_on_study(unit, study, request, by)
    named_study = getattr(request, "study", None)
    if named_study is not None and named_study != unit.session.study_id:
        raise HrecgError("That study has ended, so nothing was changed.")
    if not unit.study:
        raise HrecgError("No study is under way. Begin one with `start`.")
    return _act_on_study(unit, unit.study, request, by)


def _act_on_study(unit: Unit, study: StudySession, request: commands.Request, by: str) -> Reply:
    """Do what a command asks of the study under way, and put it in that study's event log."""
    reply: Reply = {"study": study.study_id}
    if isinstance(request, commands.BeginPhase):
        phase = study.begin_phase(request.name, by)
        unit.status_changed = True
        return reply | {"phase": phase.name, "start_s": phase.start_s}
    if isinstance(request, commands.NewTemplate):
        if study.pipeline.summary.state is State.DONE and not study.phases:
            raise HrecgError("Averaging has ended. Stop this study, and start another.")
        study.new_template()
    if isinstance(request, commands.Note):
        study.note(request.text, by)
    else:
        study.recorder.log("command", command=request.command, by=by)
    if isinstance(request, commands.Stop):
        unit.stop_study("stopped")
    return reply

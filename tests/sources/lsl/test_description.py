"""What connectors declare, and what the library is told. Nothing here opens a socket."""

import configparser

import pytest

from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings.service import LslSettings
from hrecg_daemon.sources.lsl.connection import Listed, choose
from hrecg_daemon.sources.lsl.description import parse
from hrecg_daemon.sources.lsl.library import configuration
from hrecg_daemon.sources.lsl.markers import text_of
from hrecg_daemon.sources.lsl.understanding import Wishes, wire_stream
from tests.sources.lsl.support import LOOPBACK


def described(*channels, name="Amp", rate=2000, kind="float32", type_="EEG", desc=""):
    inner = "".join(f"<channel>{channel}</channel>" for channel in channels)
    return parse(
        f"<?xml version='1.0'?><info><name>{name}</name><type>{type_}</type>"
        f"<channel_count>{len(channels)}</channel_count><channel_format>{kind}</channel_format>"
        f"<nominal_srate>{rate}</nominal_srate>"
        f"<desc><channels>{inner}</channels>{desc}</desc></info>"
    )


@pytest.mark.parametrize(
    ("fields", "kind", "given", "uv_per_value"),
    [
        ("<unit>µVolt</unit>", "float32", None, 1),
        ("<unit>microvolts</unit><scalingfactor>0.1</scalingfactor>", "float32", None, 1),
        ("<unit>microvolts</unit><scaling_factor>0.1</scaling_factor>", "int16", None, None),
        ("<unit>INT_16</unit><scalingfactor>10</scalingfactor>", "int16", "uV", None),
        ("<unit>INT_16</unit><scalingfactor>10</scalingfactor>", "int16", "0.1 uV", 0.1),
        ("<unit>0</unit><type>ecg</type>", "double64", None, 1e6),
        ("<unit>-6</unit><type>eeg</type>", "double64", None, 1),
        ("<unit>0</unit><type>misc</type>", "double64", None, None),
        ("", "float32", None, None),
        ("", "float32", "mV", 1000),
    ],
)
def test_a_unit_is_taken_only_where_it_is_plain(fields, kind, given, uv_per_value):
    stream = described(f"<label>ECG</label>{fields}", kind=kind)
    if uv_per_value is None:
        with pytest.raises(InputError, match="--unit"):
            wire_stream(stream, Wishes(unit=given))
    else:
        (source,) = wire_stream(stream, Wishes(unit=given))[0].sources
        assert source.uv_per_value == pytest.approx(uv_per_value)


def test_declared_filters_are_read_as_each_sender_writes_them():
    def band(kind, lower, upper):
        return f"<{kind}><lower>{lower}</lower><upper>{upper}</upper><order>4</order></{kind}>"

    gtec = described(f"<filtering>{band('bandpass', 0.1, 100)}{band('notch', 48, 52)}</filtering>")
    assert gtec.channels[0].filters == ("a 100 Hz low-pass filter", "a 50 Hz notch filter")
    harmless = "<filtering><lowpass><cutoff>400</cutoff></lowpass></filtering>"
    assert described("", desc=harmless).channels[0].filters == ()
    mne = "<filters><highpass>0.1</highpass><lowpass>40.0</lowpass></filters>"
    eeg, ecg = described("<type>eeg</type>", "<type>ecg</type>", desc=mne).channels
    assert (eeg.filters, ecg.filters) == (("a 40 Hz low-pass filter",), ())
    assert described("<type>ecg</type>", desc=mne).channels[0].filters == eeg.filters


def test_a_description_that_is_no_xml_or_holds_control_codes_still_reads():
    assert described("<label>a&#27;[2Jb</label>").channels[0].label == "a [2Jb"
    broken = described("<label>X</label>", desc="<two words>1</two words>")
    assert (broken.name, broken.channels[0].label, broken.channels[0].unit) == ("Amp", "Ch1", None)


def test_plain_lsl_takes_the_only_regular_stream():
    amp, other = Listed(described(""), None), Listed(described("", name="Eyes"), None)
    events = Listed(described("", name="Keys", rate=0, kind="string"), None)
    assert choose([events, amp], None, "here") is amp
    with pytest.raises(InputError, match='several LSL streams: "Amp", "Eyes"'):
        choose([amp, other], None, "here")
    with pytest.raises(InputError, match=r'called "amp".*The streams there are "Keys", "Amp"'):
        choose([events, amp], "amp", "here")


def test_numeric_markers_become_text():
    assert text_of([12], described("", kind="int32")) == "12"
    one_hot = described("<label>rest</label>", "<label>drug</label>", type_="annotations")
    assert text_of([0.0, -1.0], one_hot) == "drug"


def test_the_library_is_kept_to_this_machine_unless_hosts_are_named():
    assert configuration(LslSettings()) == LOOPBACK
    for typed in ("[192.0.2.7, eeg-pc.example]", "192.0.2.7,eeg-pc.example"):
        parser = configparser.ConfigParser()
        parser.read_string(configuration(load_settings(overrides=[f"lsl.hosts={typed}"]).lsl))
        assert parser["lab"]["KnownPeers"] == "{127.0.0.1, 192.0.2.7, eeg-pc.example}"
        assert parser["multicast"]["ResolveScope"] == "machine"


@pytest.mark.parametrize(
    "host",
    [
        "",
        "a}\\n[multicast]",
        "a\\n",
        "a, b",
        "a;b",
        "a b",
        "224.0.0.183",
        "255.255.255.255",
        "0.0.0.0",
        "0xe0000001",
        "3758096385",
        "224.1",
        "::1",
        "pc:16571",
        "pç",
        "a" * 300,
    ],
)
def test_only_the_name_of_one_machine_reaches_the_librarys_configuration(host):
    with pytest.raises(InputError, match=r"lsl\.hosts"):
        load_settings(overrides=[f'lsl.hosts=["{host}"]'])

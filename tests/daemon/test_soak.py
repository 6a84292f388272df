from benchmarks import soak


def test_a_short_soak_accounts_for_every_frame_and_leaks_no_file_or_thread():
    frames, studies, _, files, threads = soak.measure(hours=0.05, loop_s=30, study_minutes=1)
    assert frames.ours.startswith("360000 (")
    assert int(studies.ours) >= 2
    # Memory takes longer than this to settle, as the queues fill; the full soak judges it.
    assert [row for row in (frames, studies, files, threads) if not row.met] == []

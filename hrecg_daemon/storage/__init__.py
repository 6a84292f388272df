"""Everything on disk: study folders, the recorder, readers of recordings, and exports."""

"""`hrecg run`: wires a source to the pipeline, the recorder and the sockets."""

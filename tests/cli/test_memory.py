import numpy as np

import fitkit


def test_running_out_of_memory_gets_a_plain_message(command, monkeypatch):
    monkeypatch.setattr(fitkit, "fit", lambda *_, **__: np.empty(2**57))
    run = command("fit fox")
    assert run.code == 1
    assert "Error: The computer ran out of memory" in run.err
    assert "Traceback" not in run.err

from thiefkit.experiments.arrivals import Arrivals
from thiefkit.experiments.printed_objective import claimed_curve, printed_claims


def test_a_curve_only_rises_and_leaves_out_what_the_solution_does_not_bear_out():
    texts = ["-inf", "10", "pending", "5", "90", "nan", "20 (best)", "33.33", "33.33"]

    curve = list(claimed_curve(enumerate(texts), 100 / 3))

    assert curve == [(1, 10), (6, 20), (7, 100 / 3)]


def test_a_claim_has_the_time_at_which_its_line_was_complete(tmp_path, monkeypatch):
    with (tmp_path / "out").open("w+b", buffering=0) as out:
        arrivals = Arrivals(out)
        for seconds, text in enumerate([b"log\nobjective: 1\robjec", b"", b"tive: 2\r\n"], 1):
            out.write(text)
            monkeypatch.setattr(Arrivals, "elapsed", seconds)
            arrivals.look()
        out.write(b"objective: 3")
        out.seek(0)

        timed = [(arrivals.seconds(claim.end, 9), claim.text) for claim in printed_claims(out)]

    assert timed == [(1, "1"), (3, "2"), (9, "3")]

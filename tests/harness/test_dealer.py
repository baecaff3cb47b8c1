from hypothesis import given
from hypothesis import strategies as st

from routerace.harness.workers.dealer import Dealer


@given(st.integers(0, 200), st.integers(1, 70), st.booleans(), st.randoms(use_true_random=False))
def test_each_task_is_done_once_and_no_member_idles_while_one_waits(tasks, members, brief, random):
    alive = set(range(members))
    dealer, busy, done = Dealer(tasks, sorted(alive), brief), [], []
    while busy := busy + list(dealer.deal()):
        holders = [member for member, share in busy if share]
        assert len(holders) == len(busy)
        assert max(map(holders.count, holders)) <= 1 + brief
        assert not dealer.waiting or alive <= set(holders)
        member, share = busy.pop(random.randrange(len(busy)))
        if member not in alive or (len(alive) > 1 and random.random() < 0.1):
            alive.discard(member)
            dealer.lost(member, share)
        else:
            dealer.done(member)
            done += share
    assert sorted(done) == list(range(tasks))


def test_brief_tasks_are_sent_ahead_but_none_that_another_member_could_begin():
    assert [member for member, _ in Dealer(40, "ab", brief=True).deal()] == list("abab")
    assert list(Dealer(3, "ab", brief=True).deal()) == [("a", [0]), ("b", [1])]

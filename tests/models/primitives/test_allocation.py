import random
from collections import Counter
from itertools import combinations, product

import pytest

from lotwise_models.primitives.allocation import WHOLE, Allocation, Post, Staff


def on_duty(*skills):
    allocation = Allocation([frozenset(own) for own in skills])
    for person in range(len(skills)):
        allocation.arrive(person)
    return allocation


def is_served(skills, posts, servers):
    load = Counter()
    for post, people in zip(posts, servers, strict=True):
        if len(set(people)) != post.staff.people or any(post.staff.skill not in skills[one] for one in people):
            return False
        load.update(dict.fromkeys(people, post.staff.share))
    return all(share <= WHOLE for share in load.values())


def can_be_served(skills, present, posts):
    choices = [
        combinations([one for one in present if post.staff.skill in skills[one]], post.staff.people) for post in posts
    ]
    return any(is_served(skills, posts, servers) for servers in product(*choices))


@pytest.mark.parametrize("seed", range(60))
def test_it_refuses_exactly_what_no_assignment_can_serve(seed):
    draw = random.Random(seed)
    skills = [set(draw.sample(range(3), draw.randint(1, 3))) for _ in range(4)]
    shares = draw.choice(((10,), (5, 10), (3, 4, 6, 7), (2, 3, 5, 8)))
    allocation, present, posts = on_duty(*skills), {0, 1, 2, 3}, []
    for _ in range(30):
        if len(posts) > 5 or (posts and draw.random() < 0.15):
            allocation.remove(posts.pop(draw.randrange(len(posts))))
        elif draw.random() < 0.1:
            present ^= {person := draw.randrange(4)}
            lost = allocation.arrive(person) if person in present else allocation.leave(person)
            posts = [post for post in posts if post not in (lost or ())]
        else:
            new = Post(Staff(draw.randrange(3), draw.choice((1, 1, 1, 2)), draw.choice(shares) * WHOLE // 10))
            possible = can_be_served(skills, present, [*posts, new])
            assert allocation.add(new) == possible
            posts += [new] * possible
        assert is_served(skills, posts, [post.servers for post in posts])
        assert {person for post in posts for person in post.servers} <= present


def test_a_packing_that_no_chain_finds_is_found_exactly():
    """Two people hold 0.3 + 0.1 + 0.1 and 0.8. The last 0.7 fits only as 0.3 + 0.7 and 0.8 + 0.1 + 0.1."""
    allocation = on_duty({0}, {0})
    posts = [Post(Staff(0, 1, tenths * WHOLE // 10)) for tenths in (3, 1, 1, 8, 7)]
    assert all(allocation.add(post) for post in posts[:-1])
    assert not allocation.add(posts[-1], exact=False)
    assert allocation.add(posts[-1])
    assert is_served([{0}, {0}], posts, [post.servers for post in posts])


def test_two_half_free_people_cannot_do_one_whole_job():
    allocation = on_duty({0, 2}, {1, 2})
    assert all(allocation.add(Post(Staff(skill, 1, WHOLE // 2))) for skill in (0, 1))
    assert not allocation.add(Post(Staff(2, 1, WHOLE)))
    assert not allocation.undecided


def test_only_those_in_the_way_are_moved():
    allocation = on_duty({0, 1}, {0}, {0})
    first, second = Post(Staff(0, 1, WHOLE)), Post(Staff(0, 1, WHOLE))
    assert allocation.add(first, [0])
    assert allocation.add(second, [1])
    assert allocation.add(Post(Staff(1, 1, WHOLE)))
    assert (first.servers, second.servers) == ([2], [1])

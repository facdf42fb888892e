import numpy as np
import pytest

from mras_adapters.search.local.sqp.subproblem import Subproblem, least_distance

OPEN = np.full(2, np.inf)


def test_the_shortest_step_into_two_half_planes():
    # The shortest step with x + y >= 2 and x >= 1.5 ends at the corner (1.5, 0.5). That step equals
    # 0.5 (1, 1) + 1 (1, 0), so the multipliers of the two constraints are 0.5 and 1.
    step = least_distance(np.array([[-1.0, -1], [-1, 0], [0, 1]]), np.array([-2, -1.5, 9]))
    assert step.p == pytest.approx([1.5, 0.5])
    assert step.multipliers == pytest.approx([0.5, 1, 0])


def test_planes_that_leave_no_room_give_no_step():
    assert least_distance(np.array([[1.0, 0], [-1, 0]]), np.array([-1.0, -1])) is None


def test_the_product_form_equals_the_textbook_bfgs_update():
    factor = np.array([[2.0, 0], [1, 0.5]])
    model = Subproblem(np.zeros(2), np.empty(0), -OPEN, OPEN, factor)
    hessian, move, change = np.linalg.inv(factor @ factor.T), np.array([1.0, 2]), np.array([3.0, 1])
    model.update_bfgs(np.linalg.solve(factor, move), change)
    pushed = hessian @ move
    hessian += np.outer(change, change) / (change @ move) - np.outer(pushed, pushed) / (
        move @ pushed
    )
    assert np.linalg.inv(model.factor @ model.factor.T) == pytest.approx(hessian)


def test_a_slope_that_falls_the_wrong_way_leaves_the_curvature_positive():
    model = Subproblem(np.zeros(2), np.empty(0), -OPEN, OPEN, np.eye(2))
    model.update_bfgs(np.array([1.0, 0]), np.array([-5.0, 0]))
    assert np.linalg.inv(model.factor @ model.factor.T) == pytest.approx(np.diag([0.05, 1]))


def test_a_step_stops_at_a_constraint_and_a_bound():
    # With x + y <= 3 and y <= 1, the minimum of (x - 3)² / 2 + (y - 3)² / 2 lies at (2, 1).
    # The multiplier of the first constraint is 1 there.
    model = Subproblem(np.zeros(2), np.array([-3.0]), -OPEN, np.array([9.0, 1]), np.eye(2))
    model.gradient, model.jacobian = np.array([-3.0, -3]), np.ones((1, 2))
    step = model.step()
    assert step.p == pytest.approx([2, 1])
    assert step.multipliers == pytest.approx([1])


def test_differences_run_along_an_equality_before_they_cross_it():
    model = Subproblem(np.zeros(2), np.full(2, -1e-6), -OPEN, OPEN, np.eye(2))
    model.jacobian = np.array([[1.0, 1], [-1, -1]])
    model.find_equalities()
    steps, tangent, feasible = model.directions(1e-9)
    assert (tangent, feasible) == (1, 1)
    assert np.abs(steps @ [1, 1]) == pytest.approx([0, 2**0.5])

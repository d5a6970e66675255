"""From the list of jobs to a schedule. What no delay can repair is counted as a fault, in hours."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.annealing.rng import hashed
from ewo_cli.scheduling.pull.booking import unbook_to
from ewo_cli.scheduling.pull.lots import in_units, place_lot, stay_in_run
from ewo_cli.scheduling.pull.resources import materials_allow, materials_ready
from ewo_cli.scheduling.pull.sizes import size_for
from ewo_cli.scheduling.pull.slots import CHANGEOVER_WEIGHT, rounded_down
from ewo_cli.scheduling.pull.state import FREE, OVERRUN, PRODUCT, SHARE, Item, Job, Mark, State, Task
from ewo_cli.scheduling.pull.storage import line_position, stays_until, sure_waste
from ewo_cli.solvers.jit import pasted, step

_RUN_STARTS = 12  # An unbroken run is started later so many times at most.
_HALVINGS = 4  # A lot that fits nowhere is halved so many times at most.
_LEAST_PART = 0.25  # A pack that may stop short still has this share of its quantity.


@step
def keepable(state: State, batch: Task) -> bool:
    """Says whether what is left in a batch can count as closing stock."""
    horizon = state.control[0].horizon
    return batch.end <= horizon + TINY <= min(batch.expires + 2 * TINY, stays_until(state, batch))


@pasted
def _left_to_make(state: State, job: Job, item: Item) -> float:
    if item.storage == PRODUCT:
        left, rest = in_units(item, item.target) - item.made, item.wanted - item.made
        if left > 1e-7 * item.wanted and item.first_lot == NONE:
            # Neither this run nor what it leaves may be too short, unless it is the only one.
            left = max(left, item.least_job if item.made > 0 else min(rest, item.least_job))
            if left < rest and item.most - item.made - left < item.least_job and item.shortage_cost < 0:
                left = rest
        return min(left, item.most - item.made)
    if not job.keeps:
        return job.quantity if job.pin >= 0 else min(item.target, item.wanted) - item.made
    number, left = item.last_task, item.closing_stock
    while number != NONE:
        batch = state.tasks[number]
        left -= batch.left if batch.left > 0 and keepable(state, batch) else 0.0
        number = batch.earlier
    return left * job.share


@pasted
def _within_orders(state: State, item: Item, is_optional: bool) -> float:
    """Keeps the root within the orders that are released. Gives the time by which it must end if it may be left out."""
    control, root = state.control[0], state.nodes[0]
    deadline, is_first = control.horizon if is_optional else FAR, True
    for index in range(item.first_order, item.first_order + item.orders):
        order = state.orders[index]
        if order.through <= item.made + SHARE * item.most and index < item.first_order + item.orders - 1:
            continue
        if is_first and is_optional and control.hard_due and (item.done_with_surplus or order.through > item.made):
            deadline = min(deadline, order.due)
        if not is_first and item.first_lot == NONE and order.release > root.earliest:
            before = state.orders[index - 1].through - item.made
            root.quantity = min(root.quantity, before)
            break
        root.earliest, is_first = max(root.earliest, order.release), False
        if order.through >= item.made + root.quantity * (1 - SHARE):
            break
    return deadline


@pasted
def _set_root(state: State, job: Job, position: int, left: float, earliest: float, part: float) -> float:
    """Puts the next task of a job into the first node. Gives the time by which it must end."""
    control, item, root = state.control[0], state.items[job.item], state.nodes[0]
    root.item, root.mode, root.drawer, root.depth, root.per_unit = job.item, job.mode, NONE, 0, 1.0
    root.earliest, root.until, root.draw_hours = max(earliest, control.now, item.release), 0.0, -1.0
    root.outlook, root.quantity, deadline = left, left, FAR
    stay_in_run(state, root, position)
    if item.first_lot != NONE:
        root.quantity = state.lots[item.first_lot + item.lots]
    if item.storage == PRODUCT:
        deadline = _within_orders(state, item, item.shortage_cost >= 0)
    elif job.keeps:
        root.until, deadline = control.horizon + 3 * TINY, control.horizon
    if item.first_lot == NONE:
        way = state.modes[item.first_mode if root.mode == NONE else root.mode]
        need = root.quantity
        if item.materials and materials_ready(state, item, need) > root.earliest:
            at_once = materials_allow(state, item, root.earliest)
            at_once = at_once if job.may_stop and at_once >= _LEAST_PART * need else materials_allow(state, item, FAR)
            need = min(need, rounded_down(way, item, at_once))
        cap = part * min(need, item.largest) if part < 1 else item.largest * (1.0 if item.bases else job.cap)
        size = size_for(state, item, root.mode, NONE, need, need, cap) if need > 0 else 0.0
        if item.storage == PRODUCT and size > (item.most - item.made) * (1 + SHARE):
            size = rounded_down(way, item, item.most - item.made)
        root.quantity = rounded_down(way, item, size) if size < need * (1 - SHARE) and way.step == 0 else size
    if job.keeps:
        hours = FAR
        for index in range(item.first_mode, item.first_mode + item.modes):
            if root.mode in (NONE, index):
                hours = min(hours, state.modes[index].fixed + state.modes[index].pace * root.quantity)
        root.earliest = max(root.earliest, control.horizon - item.max_hold - hours)
    root.least = root.first_need = root.quantity
    root.first_need *= 1.0 if item.storage == PRODUCT or item.is_private or job.pin >= 0 else _LEAST_PART
    root.outlook = max(root.outlook, root.quantity)
    if item.storage == PRODUCT and item.first_lot == NONE and (job.may_stop or part < 1):
        root.least = min(root.quantity, in_units(item, _LEAST_PART * part * root.quantity))
    return deadline


@step
def _wait_before(state: State, task: Task) -> float:
    """Gives the open hours, beside a cleaning, for which a pack's run stands before it; FAR if that is broken."""
    line = state.lines[task.line]
    if state.sequences[line.first + line_position(state, line, task.start) - 2] != task.earlier:
        return FAR
    wait = open_by(state.closed, line, task.start) - open_by(state.closed, line, state.tasks[task.earlier].end)
    if task.clean_start >= 0:
        wait -= open_by(state.closed, line, task.cleaned) - open_by(state.closed, line, task.clean_start)
    return wait


@pasted
def _to_use_up(state: State, item: Item) -> float:
    """Gives how much more of a product would empty the batches nearest to its last lot, which would else be waste."""
    for index in range(state.control[0].nodes):
        node, spare = state.nodes[index], FAR * FAR
        for number in range(node.first_claim, node.first_claim + node.claims):
            claim = state.claims[number]
            source = state.tasks[claim.task if claim.node == NONE else state.nodes[claim.node].task]
            if state.items[source.item].storage != FREE or sure_waste(source, source.left) > SHARE * source.quantity:
                spare = min(spare, sure_waste(source, source.left) * node.quantity / claim.quantity / node.per_unit)
        if spare < FAR * FAR:
            room = item.most - item.made
            if item.made + spare < item.wanted:
                room -= item.least_job
            return rounded_down(state.modes[item.first_mode], item, min(spare, room))
    return 0.0


@pasted
def _place_lots(state: State, job: Job, position: int, earliest: float, attempt: int) -> tuple[float, float]:
    """Books a job from then on. Gives its faults, and where its run is broken, a later time to try."""
    control, item = state.control[0], state.items[job.item]
    fault, part, first, is_topping_up = 0.0, 1.0, NONE, False
    least = 1.0 if item.is_whole else 1e-4 * item.wanted
    left = _left_to_make(state, job, item)
    while left > 1e-7 * item.wanted:
        before = control.tasks
        deadline = _set_root(state, job, position, left, earliest, part)
        may_draw = first != NONE or job.is_fresh == (attempt % 2 == 1)
        is_placed = state.nodes[0].quantity > 0 and place_lot(state, job, position, deadline, may_draw)
        task = state.tasks[control.tasks - 1]
        if is_placed and task.end > deadline + TINY:
            is_placed = False
        if is_placed and is_topping_up:
            last = state.tasks[task.earlier]
            is_placed = task.start < last.end + control.typical_hours and task.end <= control.horizon
            for number in range(before, control.tasks - 1):
                is_placed = is_placed and state.items[state.tasks[number].item].storage == FREE
        if is_placed and first != NONE and control.single_campaign and item.storage == PRODUCT:
            wait = _wait_before(state, task) - control.max_wait
            if wait > TINY and attempt < _RUN_STARTS and not is_topping_up:
                line = state.lines[task.line]
                delay = (
                    min(wait, task.start - state.tasks[task.earlier].end) + 0.01 * attempt**2 * control.typical_hours
                )
                return 0.0, start_at(state.closed, line, open_by(state.closed, line, state.tasks[first].start) + delay)
            if wait > TINY and (is_topping_up or item.shortage_cost >= 0):
                is_placed, part = False, 0.0
            elif wait > TINY:
                fault += min(wait, control.typical_hours)
        if not is_placed:
            unbook_to(state, before)
            part /= 2
            if item.first_lot != NONE or part < 0.5 ** (2 if is_topping_up else _HALVINGS):
                break
            continue
        if first == NONE:
            first = control.tasks - 1
            fault += max(0.0, task.start - job.pin - 1e-3) if job.pin >= 0 else 0.0
        left, part = left - task.quantity, 1.0
        if item.storage != PRODUCT:
            break
        if left <= 1e-7 * item.wanted and job.uses_up and item.storage == PRODUCT and item.first_lot == NONE:
            left, is_topping_up = _to_use_up(state, item), True
        left = 0.0 if is_topping_up and left < least else left
    if first == NONE and job.pin >= 0:
        fault += control.typical_hours
    return fault, -1.0


@step
def undo_from(state: State, position: int) -> None:
    """Takes back the jobs from this place in the list on."""
    control = state.control[0]
    if control.decoded > position:
        unbook_to(state, state.marks[position].tasks)
    while control.decoded > position:
        control.decoded -= 1
        mark = state.marks[control.decoded]
        state.items[mark.item].target = mark.target


@pasted
def _spent_on(state: State, mark: Mark, item: Item, made: float) -> float:
    """Gives a rough cost of the job that was booked last, without its waste. Its item had so much made before."""
    control, end = state.control[0], 0.0
    cost, mark.is_late = control.fault_weight * mark.fault, False
    for number in range(mark.tasks, control.tasks):
        task = state.tasks[number]
        cost += state.lines[task.line].batch_cost + task.added * control.hour_value / CHANGEOVER_WEIGHT
        end = max(end, task.end)
    for index in range(item.first_order, item.first_order + item.orders):
        order = state.orders[index]
        if made < order.through * (1 - SHARE) <= item.made and end > order.due:
            mark.is_late = True
            cost += (end - order.due) * order.late_cost * (OVERRUN * control.fault_weight if control.hard_due else 1.0)
    return cost


@pasted
def _digest_of(state: State, mark: Mark, item: Item) -> float:
    digest = (item.target - mark.target) / (item.wanted + 1) * (mark.item + 1) + mark.fault
    for number in range(mark.tasks, state.control[0].tasks):
        task = state.tasks[number]
        times = task.start + 0.7 * task.end + 0.3 * task.clean_start + 0.1 * task.change_start
        for index in range(task.first_draw, task.first_draw + task.draws):
            times += 0.01 * state.tasks[state.draws[index].source].end
        digest += (times + task.quantity / (state.items[task.item].largest + 1)) * hashed(1, task.mode, task.tank + 1)
    return digest


@step
def book_next(state: State) -> None:
    """Books the first job that is not yet booked."""
    control = state.control[0]
    position = control.decoded
    job, mark = state.jobs[position], state.marks[position]
    item = state.items[job.item]
    mark.tasks, mark.item, mark.target = control.tasks, job.item, item.target
    item.target += 0.0 if job.keeps else job.quantity * job.share
    earliest, attempt, made = max(job.earliest, job.pin), 0, item.made
    while earliest >= 0:
        unbook_to(state, mark.tasks)
        mark.fault, earliest = _place_lots(state, job, position, earliest, attempt)
        attempt += 1
    mark.spent, mark.digest = _spent_on(state, mark, item, made), _digest_of(state, mark, item)
    if position:
        mark.spent += state.marks[position - 1].spent
        mark.digest += state.marks[position - 1].digest
    control.decoded += 1

"""`one_machine`: an order's batches do each operation on one machine, which a literal for each mode chooses."""

from lotwise_models.cpsat.variables import OrderVars, ShopModel


def add_one_machine(shop: ShopModel, order: OrderVars) -> None:
    if not order.order.sizing.one_machine:
        return
    for stage in range(len(order.order.product.operations)):
        steps = [batch.steps[stage] for batch in order.batches if not batch.steps[stage].fact]
        modes = sorted({option.number for step in steps for option in step.options})
        if len(steps) > 1 and len(modes) > 1:
            used = dict(zip(modes, shop.model.choice(len(modes), shop.model.true), strict=True))
            for option in (option for step in steps for option in step.options):
                shop.model.add_implication(option.chosen, used[option.number])

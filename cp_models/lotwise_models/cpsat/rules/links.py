"""Links between orders: an assembly's batches leave the store only after every batch of its components has ended.

That is exact for whole links. For a link by quantity it is stricter than needed, so no proof is claimed with one.
"""

from lotwise_models.cpsat.variables import ShopModel


def add_links(shop: ShopModel) -> None:
    model = shop.model
    for order in shop.orders:
        if order.order.components and order.in_store:
            begins = model.integer(0, order.latest)
            for batch in order.in_store:
                model.add(begins <= batch.start)
            for batch in (batch for number in order.order.components for batch in shop.orders[number].batches):
                model.add(batch.end <= begins)

"""Links."""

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

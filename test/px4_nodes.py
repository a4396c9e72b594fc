"""What the tests of the PX4 nodes add to a `live_swarm.Domain`."""


def start_all(ros, specs):
    return [ros.start(spec.kind, **spec.parameters) for spec in specs]


def caller(ros, kind, name):
    """A function that calls that service, once it has been found, and returns its reply."""
    client = ros.node.create_client(kind, name)
    ros.until(client.service_is_ready)

    def call(**fields):
        future = client.call_async(kind.Request(**fields))
        ros.until(future.done)
        return future.result()

    return call

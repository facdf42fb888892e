from mras_adapters._common.seeds import Streams


def test_a_stream_does_not_depend_on_what_another_caller_draws():
    alone = Streams(0).get("ask", 3).random(4).tolist()
    streams = Streams(0)
    first = streams.get("ask", 3)
    other = streams.get("design").random(4).tolist()
    again = streams.get("ask", 3).random(4).tolist()
    assert first.random(4).tolist() == again == alone != other

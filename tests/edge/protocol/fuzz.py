"""Coverage-guided fuzzing of both ends of the link. `make fuzz` runs it under atheris."""

import logging
import sys
import tempfile
from pathlib import Path


def make_target(folder):
    from edge.config import JournalConfig
    from edge.protocol import Decoder, encode
    from edge.protocol.codec import MAX_FRAME_BYTES
    from edge.service.courier import Courier
    from edge.service.journal import Journal
    from hal.adc import AdcInfo
    from hal.framing import frame
    from host_tools.ward.collector.conversation import Conversation
    from host_tools.ward.store import Writer
    from tests.edge.protocol.samples import MESSAGES

    writer = Writer(Path(folder) / "fuzz.db")
    courier = Courier(Journal(JournalConfig()), AdcInfo(1000, ("A",), 1.0, ""))
    courier.post(0, ())
    line = courier.open_line("fuzz", lambda: None)
    greeting = encode(MESSAGES["hello"]) + encode(MESSAGES["description"])

    def target(data):
        """The bytes as they are, and under a good checksum, which no fuzzer would find by itself."""
        stream, decoder = data + b"\0" + frame(data), Decoder()
        for message in decoder.feed(stream):
            encode(message)
        assert decoder.buffered_bytes <= MAX_FRAME_BYTES
        assert decoder.feed(greeting) == [MESSAGES["hello"], MESSAGES["description"]], "it has stalled"
        host = Conversation("fuzz", writer)
        host.receive(greeting + stream, 0)
        host.outgoing(0, 0)
        writer.rollback()
        courier.receive(line, stream)
        courier.outgoing(line)

    return target


if __name__ == "__main__":
    import atheris

    sys.path.insert(0, str(Path(__file__).parents[3]))
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        with atheris.instrument_imports(include=["edge", "hal", "host_tools"]):
            target = make_target(scratch)
        from cobs import cobs

        (corpus := Path(scratch) / "corpus").mkdir()
        for name, text in map(str.split, Path(__file__).with_name("golden.txt").read_text().splitlines()):
            (corpus / name).write_bytes(cobs.decode(bytes.fromhex(text)[:-1])[:-4])
        atheris.Setup([*sys.argv, str(corpus)], target)
        atheris.Fuzz()

"""Getting a request that is too large as far as the pages, which refuse it in the reader's language.

Waitress itself would hang up in mid-upload, and a browser shows that as a broken connection.
"""

import copy

from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.receiver import FixedStreamReceiver

_MOST_DISCARDED_BYTES = 10**10


class _Discarded(OverflowableBuffer):
    def append(self, s: bytes) -> None:
        pass


class _Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.content_length >= self.adj.max_request_body_size:
            self.body_rcv = FixedStreamReceiver(self.content_length, _Discarded(0))
            self.adj = copy.copy(self.adj)
            self.adj.max_request_body_size = _MOST_DISCARDED_BYTES


class Channel(HTTPChannel):
    """A connection that reads such a body without keeping any of it."""

    parser_class = _Parser

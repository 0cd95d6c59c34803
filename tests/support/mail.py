"""A real mail server on loopback, whose answers a test can script."""

import asyncio
from collections import defaultdict
from contextlib import contextmanager
from email import message_from_bytes, policy
from threading import Thread

from aiosmtpd.smtp import SMTP


class Mailbox:
    """`answers` holds the next answers to each of mail, rcpt and data: a reply, or "hang up"."""

    def __init__(self):
        self.envelopes, self.answers, self.refused = [], defaultdict(list), {}
        self.on_data = lambda: None

    @property
    def messages(self):
        return [message_from_bytes(e.content, policy=policy.default) for e in self.envelopes]

    @property
    def recipients(self):
        return [address for each in self.envelopes for address in each.rcpt_tos]

    def _scripted(self, step, server):
        answer = self.answers[step].pop(0) if self.answers[step] else None
        if answer == "hang up":
            server.transport.abort()
        return answer

    async def handle_MAIL(self, server, session, envelope, address, options):  # noqa: N802
        if answer := self._scripted("mail", server):
            return answer
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if answer := self.refused.get(address) or self._scripted("rcpt", server):
            return answer
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if self.answers["data"][:1] in ([], [None], ["hang up"]):
            self.envelopes.append(envelope)
            self.on_data()
        return self._scripted("data", server) or "250 OK"


@contextmanager
def mail_server(scheme="smtp+plain", tls=None, **options):
    box, loop, sessions = Mailbox(), asyncio.new_event_loop(), []
    if scheme == "smtp":
        options |= {"tls_context": tls}

    def session():
        sessions.append(SMTP(box, hostname="localhost", loop=loop, **options))
        return sessions[-1]

    async def end():
        server.close()
        for each in sessions:
            if each.transport:
                each.transport.abort()
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        await asyncio.gather(*tasks, return_exceptions=True)

    server = loop.run_until_complete(
        loop.create_server(session, "127.0.0.1", 0, ssl=tls if scheme == "smtps" else None)
    )
    box.url, box.sessions = f"{scheme}://127.0.0.1:{server.sockets[0].getsockname()[1]}", sessions
    (thread := Thread(target=loop.run_forever, daemon=True)).start()
    try:
        yield box
    finally:
        asyncio.run_coroutine_threadsafe(end(), loop).result(10)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()

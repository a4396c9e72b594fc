"""`report.html`."""

from html import escape

from tlca_mpc.report.audit import Audit
from tlca_mpc.report.verdict import verdict
from tlca_mpc.world.flight import Flight


def render_page(flight: Flight, audit: Audit) -> str:
    """The whole page."""
    return (
        f'<!doctype html><meta charset="utf-8"><title>Flight</title><p>{escape(verdict(flight, audit))}</p>'
    )

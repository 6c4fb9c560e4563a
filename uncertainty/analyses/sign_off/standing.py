"""Whether a result is approved. The fingerprint is worked out afresh each time that it is asked."""

from dataclasses import dataclass
from typing import Any

from django.utils import timezone

from ittc_qs.exports import document as doc
from uncertainty.analyses.fingerprint import fingerprint
from uncertainty.analyses.models import Analysis
from uncertainty.analyses.sign_off.models import Action, SignOffStep

STATES = ["unapproved", "asked", "returned", "approved", "revoked", "void", "withdrawn"]


@dataclass(frozen=True)
class Standing:
    state: str
    fingerprint: str
    last: SignOffStep | None

    @property
    def approval(self) -> SignOffStep | None:
        """The last step if it is an approval, even one that no longer holds."""
        return self.last if self.last and self.last.action == Action.APPROVED else None

    @property
    def badge(self) -> tuple[str, str]:
        """Its words and tone. A result that nobody has looked at must not read as refused."""
        return {
            "approved": ("Approved", "success"),
            "asked": ("Awaiting approval", ""),
            "returned": ("Sent back", "warning"),
            "revoked": ("Approval revoked", "warning"),
            "void": ("Approval void", "warning"),
        }.get(self.state, ("Not yet signed off", ""))

    @property
    def sentence(self) -> str:
        """For anyone who sees the result. Only an approver is named."""
        day = timezone.localdate(self.last.at) if self.last else None
        signed = f"by {self.approval.name} on {day}" if self.approval else ""
        return {
            "approved": f"Approved {signed}.",
            "void": f"Not approved: the record has changed since it was approved {signed}.",
            "withdrawn": f"Withdrawn. The approval {signed} no longer holds." if signed else "Withdrawn.",
            "revoked": f"Not approved: its approval was revoked on {day}.",
            "asked": "Not yet signed off: it is waiting for a second person.",
            "returned": f"Not approved: it was sent back on {day}.",
        }.get(self.state, "Not yet signed off.")

    def to_dict(self) -> dict[str, Any]:
        approval = self.approval if self.state == "approved" else None
        return {
            "state": self.state,
            "statement": self.sentence,
            "fingerprint": self.fingerprint,
            "approved_by": approval.name if approval else None,
            "approved_at": approval.at.isoformat() if approval else None,
            "comment": approval.note if approval else "",
        }

    def blocks(self) -> list[doc.Block]:
        facts: list[tuple[doc.Text, doc.Text]] = [("Status", self.sentence)]
        if self.approval and self.approval.note:
            facts.append(("Comment", self.approval.note))
        facts.append(("Fingerprint", f"SHA-256 {self.fingerprint}"))
        if self.approval and self.approval.fingerprint != self.fingerprint:
            facts.append(("When approved", f"SHA-256 {self.approval.fingerprint}"))
        facts.append(("It covers", "The inputs, data files, calibration figures and result."))
        return [doc.Heading("Sign-off"), doc.Facts(facts)]


def standing_of(analysis: Analysis) -> Standing:
    last, now = analysis.sign_off_steps.last(), fingerprint(analysis)
    state = last.action if last else "unapproved"
    if analysis.withdrawn_at:
        state = "withdrawn"
    elif last and state == Action.APPROVED and last.fingerprint != now:
        state = "void"
    return Standing(str(state), now, last)

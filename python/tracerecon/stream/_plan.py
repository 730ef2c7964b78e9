"""From what the caller asks for to a plan: what must be learned from the first clusters."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from .. import _native, methods
from .._core import alphabets, checks
from .._core.intake import Intake, clusters_of
from .._core.options import Options
from .._core.records import ClusterLike
from ..channels import Channel, DeletionChannel, IDSChannel
from ..errors import InputError
from ..io._strands import read_strands
from ..methods import Plan

ChannelLike: TypeAlias = Channel | Literal["auto", "deletion"] | None

# The deletion rate assumed until a length is known.
_FIRST_DELTA = 0.1


@dataclass(frozen=True)
class Request:
    """Options and a channel that go together."""

    options: Options
    channel: DeletionChannel | IDSChannel | None
    fits_deletion: bool

    @classmethod
    def of(cls, options: Options, channel: ChannelLike) -> Request:
        method = checks.choice("method", options.method, methods.METHODS)
        if options.prior is not None and method in methods.TAKE_NO_PRIOR:
            raise InputError(f"the method {method} takes no prior")
        if isinstance(options.code, str | os.PathLike) and not options.finds_code:
            options = replace(options, code=read_strands(options.code))
        if isinstance(channel, str):
            name = checks.choice("channel", channel, ("auto", "deletion"))
            return cls(options, None, name == "deletion")
        if not isinstance(channel, DeletionChannel | IDSChannel | None):
            raise InputError(
                f"decoding needs a DeletionChannel or an IDSChannel, not {channel!r:.60}"
            )
        if isinstance(channel, IDSChannel):
            if method != "beam":
                raise InputError(f"the method {method} is for the deletion channel only")
            if channel.alphabet and options.alphabet not in (None, channel.alphabet):
                raise InputError(
                    f"the channel's alphabet is {channel.alphabet}, not {options.alphabet}"
                )
            options = replace(options, alphabet=channel.alphabet or options.alphabet)
        return cls(options, channel, False)

    def intake(self, clusters: Iterable[ClusterLike]) -> Intake:
        options = self.options
        return Intake(
            clusters, options.alphabet, options.prior, options.max_reads, threads=options.threads
        )

    def plan(self, alphabet: str, sample: _native.Chunk | None) -> Plan:
        """The plan as far as it goes with no learning."""
        length, given = self.options.length, self.options.prior
        prior = None if given is None else alphabets.probabilities(given, alphabet)
        if prior is not None:
            length = length or checks.length(len(prior))
        channel = _deletion_channel(sample, length) if self.fits_deletion else self.channel
        packed = None if prior is None else prior.tobytes()
        return Plan(replace(self.options, prior=None), alphabet, length, channel, packed)

    def learn(self, intake: Intake) -> tuple[Plan, _native.Chunk | None]:
        """The plan, and the first clusters if they were taken to settle it."""
        options = self.options
        if options.method != "beam":
            sample = intake.sample(options.effort) if self.fits_deletion else None
            return self.plan(intake.alphabet, sample), sample
        is_settled = isinstance(self.channel, DeletionChannel) and options.primers is None
        if is_settled and options.length is not None and options.examples is None:
            return self.plan(intake.alphabet, None), None
        # A code takes more strands to show than a fast run learns its channel from.
        is_widened = options.effort == "fast" and not self.fits_deletion
        sample = intake.sample("default" if is_widened else options.effort)
        plan = self.plan(intake.alphabet, sample)
        if self.fits_deletion and plan.length is None:
            length = methods.beam(plan).learn(sample, True, options.threads).length
            plan = replace(plan, length=length, channel=_deletion_channel(sample, length))
        decoder = methods.beam(plan).learn(sample, plan.channel is not None, options.threads)
        channel = plan.channel or IDSChannel._of(decoder.channel)
        return replace(plan, channel=channel, length=decoder.length, decoder=decoder), sample


def _deletion_channel(sample: _native.Chunk | None, length: int | None) -> DeletionChannel:
    if length is None or sample is None or not any(clusters := clusters_of(sample)):
        return DeletionChannel(_FIRST_DELTA)
    # A sample with no deletions must not rule them out for the rest of the run.
    return DeletionChannel(min(max(DeletionChannel.fit(clusters, length).delta, 1e-4), 1 - 1e-4))

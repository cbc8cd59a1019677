"""A case, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

from functools import partial

import numpy as np

from osmostudy.channel import records
from osmostudy.channel.inputs import ChannelJob
from osmostudy.channel.measuring.notes import assumptions
from osmostudy.channel.measuring.profile import both_profiles
from osmostudy.channel.meshes.mesher import whole_fields
from osmostudy.channel.solving.case import solve_case
from osmostudy.channel.solving.salt import Salt
from osmostudy.channel.streams import PairedChannel
from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.sample import sample_fields
from osmostudy.jobs.running import Run
from osmostudy.measurements.records import RUNS
from osmostudy.records import parquet
from osmostudy.records.fields import FieldSample, write_fields
from osmostudy.records.hashes import digest
from osmostudy.records.schemas import WITHOUT_RESULTS, withheld


def solve(job: ChannelJob, run: Run) -> None:
    case = job.case
    run.rows = [{"scheme": case.numerics.scheme.name}]
    if case.membrane.measurements:
        from osmostudy.channel.measured.calibration import calibrated  # which loads much of SciPy

        case, fitted, runs = calibrated(case, run.comm, run.warn)
        run.rows[0] |= fitted
        run.files[RUNS] = parquet.table(runs, records.RUNS_SCHEMA)
    salts, profiles, summary = solve_case(case, run.comm, run.warn)

    first, *others = (salt.domain.data.digest() for salt in salts)
    run.mesh_hash = digest(first, others[0]) if others else first
    profile = profiles[0]
    if others:
        profile = both_profiles(profile, profiles[1], salts[1].flow.channel)
    stamped = {**profile, "created": [run.provenance["created"]] * len(profile["x"])}
    run.files |= {
        records.FIELDS: partial(write_fields, FieldSample.joined(list(map(_fields, salts)))),
        records.MEMBRANE: parquet.table(stamped, records.MEMBRANE_SCHEMA),
    }
    membrane = *case.permeabilities, case.membrane.structural_parameter
    run.rows[0] |= summary | dict(zip(records.OF_THE_MEMBRANE, membrane, strict=True))
    run.rows[0]["notes"] = "\n".join(assumptions(job.case))
    if summary["status"] in WITHOUT_RESULTS:
        run.rows[0] = withheld(run.rows[0], records.RESULTS)


def _fields(salt: Salt) -> FieldSample:
    """Return a stream's fields in SI units. The other stream lies below the membrane."""
    channel, geometry = salt.flow.channel, salt.flow.channel.case.geometry
    fields = sample_fields(salt.domain, Fields(u=salt.wind, p=salt.pressure, theta=salt.theta))
    fields = fields._replace(pressure=fields.pressure + salt.flow.pressure_drop)
    units = channel.height, channel.speed, channel.stress, channel.concentration_unit
    fields = fields.scaled(*units)
    if isinstance(channel, PairedChannel) and channel.is_other:
        turn = np.array([-1 if channel.is_counter else 1, -1, 1])
        return fields.mirrored(turn, np.array([channel.along(0.0), 0, 0]))
    mirror_width = geometry.width if geometry.side_walls else None
    return whole_fields(fields, mirror_width) if mirror_width else fields

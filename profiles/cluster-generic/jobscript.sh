#!/bin/sh
# properties = {properties}
(
{exec_job}
)
status=$?
# The script `status` reads this, so it does not matter how soon the scheduler forgets the job.
echo $status >"$OSMOSTUDY_JOB_FOLDER/exit"
exit $status

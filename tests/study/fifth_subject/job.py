def solve(job, run):
    run.rows = [{"van_t_hoff": 2 * 8.314 * 298.15 * job.case.salt, "status": "converged"}]

# Deploy with `prefect deploy --all`; docs/operation.md has the steps.
name: pmmodel

# The worker runs the installed package from a temporary folder, so the project's path must be absolute.
pull: []

deployments:
  - name: monthly
    description: Plans the month for which the run was scheduled, and publishes it.
    entrypoint: pmmodel.flows.monthly.monthly_plan
    parameters:
      project: "{{ $PMMODEL_PROJECT }}"
    concurrency_limit: 1
    schedules:
      # Keep the time zone equal to the project's, or a run near midnight may plan the month before.
      - cron: "0 6 1 * *"
        timezone: Europe/Copenhagen
    work_pool:
      name: pmmodel
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

# Deploy with `prefect --no-prompt deploy --all`; the manual's page on operation has the steps.
name: pmmodel

# The worker runs the installed package from a temporary folder, so the project's path must be absolute.
pull: []

deployments:
  - name: monthly
    description: Plans the month for which the run was scheduled, and any that were missed, and publishes them.
    entrypoint: pmmodel.flows.monthly.monthly_plan
    parameters:
      project: "{{ $PMMODEL_PROJECT }}"
      cron: &cron "0 6 1 * *"
    # Runs take turns by themselves. Prefect's slot would stay taken after a kill.
    concurrency_limit: null
    schedules:
      # Keep the time zone equal to the project's, or a run near midnight may plan the month before.
      - cron: *cron
        timezone: &timezone Europe/Copenhagen
      # Tries a failed or missed month again, and does nothing if there is none.
      - cron: "0 7 * * *"
        timezone: *timezone
        parameters:
          only_missing: true
    work_pool:
      name: pmmodel
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

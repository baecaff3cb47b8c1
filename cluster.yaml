# A Ray cluster on a lab's own machines, over SSH: `ray up cluster.yaml`. docs/clusters.md has the steps.
# Change the addresses, the user and the key, and run it from the checkout.
cluster_name: routerace

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  ssh_user: lab
  ssh_private_key: ~/.ssh/id_ed25519

auth_mode: token

# Every node gets the same code. The launcher itself ships the token, without which no node answers.
file_mounts:
  ~/routerace: .

rsync_exclude: ["**/.git", "**/.venv", "**/results"]

setup_commands:
  - python3 -m venv ~/routerace-env
  - ~/routerace-env/bin/pip install --quiet ~/routerace

# `ray stop` is not called first, since it would also end other people's Ray on a shared machine.
# The launcher leaves ~/ray_bootstrap_config.yaml on the head, which keeps Ray from asking cloud metadata
# addresses where it runs.
head_start_ray_commands:
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 ~/routerace-env/bin/ray start --head --port=6379
    --include-dashboard=false --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 ~/routerace-env/bin/ray start
    --address=$RAY_HEAD_IP:6379 --disable-usage-stats

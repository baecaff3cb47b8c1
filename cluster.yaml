# A Ray cluster on a lab's own machines, over SSH: `ray up cluster.yaml`. docs/clusters.md has the steps.
# Change the addresses, the user and the key, and run it from the checkout.
cluster_name: routerace

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

# The launcher copies this private key to the head, which starts the workers with it. Make one for the purpose.
auth:
  ssh_user: lab
  ssh_private_key: ~/.ssh/routerace

auth_mode: token

# Every node gets the same code. The launcher itself ships the token, without which no node answers.
file_mounts:
  ~/routerace: .

rsync_exclude: ["**/.git", "**/.venv", "**/results"]

# Ray needs the same version of Python on every node, to the last digit.
setup_commands:
  - python3 -m venv ~/routerace-env
  - ~/routerace-env/bin/pip install --quiet "$HOME/routerace[peers]"

# `ray down` runs a bare `ray stop` on the head, so `ray` must be on the path there.
head_setup_commands:
  - grep -qs routerace-env/bin ~/.bashrc || printf '\n%s\n' 'export PATH="$PATH:$HOME/routerace-env/bin"' >> ~/.bashrc

# `routerace node` replaces the node that it started before, and leaves any other Ray alone.
# A worker ends with the head.
head_start_ray_commands:
  - ~/routerace-env/bin/routerace node --detach --head --autoscaling-config ~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/routerace-env/bin/routerace node --detach --address $RAY_HEAD_IP:6379

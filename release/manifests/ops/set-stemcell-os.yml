# Runs the control plane and the instances on the stemcell of another operating system, such as ubuntu-jammy.
- type: replace
  path: /stemcells/alias=default/os
  value: ((stemcell_os))
- type: replace
  path: /instance_groups/name=broker/jobs/name=broker/properties/director/stemcell_os?
  value: ((stemcell_os))

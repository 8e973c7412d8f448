# What this place has, and when it plays. serving.md in the manual has every key.
# Check it with `showlock schedule FILE`, and take it up with `systemctl reload showlock`.

outputs:
#  - sacn:iface=eth1
#  - audio:device=hw:1,0
#  - idn:to=192.0.2.9

#timezone: Europe/Berlin
#location: [48.27, 7.72]
#idle: ambient.show
#at_end: fade
#arm_at_start: true    # read lasers.md first

safe:
#  - {universe: 20, channels: 1-8, level: 0}    # water, flame, fog: read safety.md first

schedule:
#  - {play: harbour.show, at: "10:00", every: 30m, until: "17:30"}
#  - {play: finale.show, at: sunset+30m, days: fri-sun}

control:
#  listen: 0.0.0.0:8480
#  token_file: token.txt
#  osc: {listen: "0.0.0.0:8481", allow: [192.0.2.30]}

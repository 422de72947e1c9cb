"""The `s2sad` command. It installs as `s2s_ad_cli`."""

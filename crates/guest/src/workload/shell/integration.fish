# From version 4 on, fish sends all of this by itself.
if string match -qr '^[0-3]\.' -- $version
    function __berth_prompt --on-event fish_prompt
        printf '\e]7;file://%s%s\a\e]133;A\a' $hostname (string escape --style=url -- $PWD)
    end
    function __berth_preexec --on-event fish_preexec
        printf '\e]133;C;cmdline_url=%s\a' (string escape --style=url -- "$argv" | string sub --length 3000)
    end
    function __berth_postexec --on-event fish_postexec
        printf '\e]133;D;%s\a' $status
    end
end

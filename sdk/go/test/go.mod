module scenario

go 1.19

require berth v0.1.0

replace berth => ../

module github.com/go-tmds/stm/bench

go 1.25.0

require github.com/go-tmds/stm v0.0.0

replace github.com/go-tmds/stm => ../

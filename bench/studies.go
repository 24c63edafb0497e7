package main

import (
	"github.com/go-tmds/stm/bench/internal/ablation"
	"github.com/go-tmds/stm/bench/internal/apps"
	"github.com/go-tmds/stm/bench/internal/harness"
)

func init() {
	harness.Register(harness.Preset{
		Name:    "apps",
		Summary: "whole programs on tmds, under one mutex, and sequential",
		Rows:    apps.Rows,
	})
	harness.Register(harness.Preset{
		Name:    "yardsticks",
		Summary: "integer sets on tmds and on classic STMs, such as SwissTM, TL2 and NOrec",
		Rows:    ablation.Yardsticks,
	})
	harness.Register(harness.Preset{
		Name:    "ablation",
		Summary: "the library with and without each of its techniques, and four contention policies",
		Rows:    ablation.Rows,
	})
}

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
		Summary: "integer sets on tmds, SwissTM, TL2, NOrec and Cohorts",
		Rows:    ablation.Yardsticks,
	})
	harness.Register(harness.Preset{
		Name:    "ablation",
		Summary: "the library with and without each of its techniques",
		Rows:    ablation.Rows,
	})
}

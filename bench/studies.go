package main

import (
	"github.com/go-tmds/stm/bench/internal/ablation"
	"github.com/go-tmds/stm/bench/internal/apps"
	"github.com/go-tmds/stm/bench/internal/harness"
)

func init() {
	harness.Register(harness.Preset{
		Name:    "apps",
		Summary: "whole programs, an LRU cache and a work queue, on tmds and under one mutex",
		Rows:    apps.Rows,
	})
	harness.Register(harness.Preset{
		Name:    "yardsticks",
		Summary: "a study: tmds beside other designs of transactional memory (bench/STUDIES.md)",
		Rows:    ablation.Yardsticks,
	})
	harness.Register(harness.Preset{
		Name:    "ablation",
		Summary: "a study: tmds with and without each of its techniques (bench/STUDIES.md)",
		Rows:    ablation.Rows,
	})
}

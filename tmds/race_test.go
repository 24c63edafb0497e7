//go:build race

package tmds_test

const raceEnabled = true

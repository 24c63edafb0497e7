//go:build !race

package tmds_test

const raceEnabled = false

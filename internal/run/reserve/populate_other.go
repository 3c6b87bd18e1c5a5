//go:build !linux

package reserve

const canPopulate = false

func populate([]byte) {}

func adviseHuge([]byte, bool) {}

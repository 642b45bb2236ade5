\ A sensor filter with a bug in it. walkthrough.md finds the bug.
compile-to-flash

100 value limit
4 cells buffer: samples
0 value slot

: remember { sample -- }
  sample samples slot cells + !
  1 +to slot
  slot 4 > if 0 to slot then ;

: average { -- n }
  0 4 0 do samples i cells + @ + loop 4 / ;

: reading { raw -- n }
  raw limit min { clamped }
  clamped remember
  average ;

: init init samples 4 cells 0 fill ;
compile-to-ram init

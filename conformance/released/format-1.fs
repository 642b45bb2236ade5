compile-to-flash
5 value level  1. 2value total  2e fvalue ratio  variable count
: boxed create , does> @ ;  7 boxed seven
defer step  ' 1+ is step
: shout 8 ; immediate
begin-module m  : quoted { n } n [: 3 * ;] execute ;  end-module
cornerstone base-line
: report  level step .  total d.  ratio f.  seven .  3 m::quoted .  ." done"  4 count !  count ? ;
: init  init  1 +to level ;

// django-jalali's picker, writing dates with slashes as the rest of the site does.
"use strict";

jQuery(($) => {
  $(".vjDateField").datepicker({ dateFormat: "yy/mm/dd", changeMonth: true, changeYear: true, isRTL: false });
});

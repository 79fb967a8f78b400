"""A plan or a comparison as one HTML file that works offline.

    page.py      fills the templates with each section's figures, which come from the module of the section's name
    templates/   Jinja templates, escaped by default. `plan.html` lists the sections
    scripts/     JavaScript modules, with no build step. `main.js` starts them, and `paint.js` lists the chart's layers
    static/      the style sheets, and the Latin part of the font Inter. Other alphabets use the system's font
    assets.py    inlines the scripts, the styles and the font, and computes the content security policy

The policy forbids the network, every script but the page's own, `style` attributes and inline handlers. Ids and labels
only ever enter the page as text.

To add a section, put its template in `templates/sections/`, include it in `plan.html`, and pass its figures in
`page.py`. The macro `section` gives it a card, and `order_button` a link that follows an order in the chart. To mark a
moment in the chart, call `paintDateLine` in `paint.js`. Another page, such as the board, shows the chart by calling
`drawPlan` in `plan-chart.js`, and the day list by calling `drawDayList` in `day-list.js`.

The chart uses no charting library. Nearly all its marks are particular to a shop (pauses, loads, blocking, an axis in
the plant's zone), so a library would need custom drawing for each, and would add its weight to every file. The chart is
one canvas the size of its window. It draws only the rows and the time in view and, of many runs in one pixel, only the
first. The trade-off curve and the tables are plain SVG and HTML, so they show without JavaScript.
"""
